"""The template environment. Everything is escaped unless it is `Markup`."""

import jinja2

from coreward import __version__
from coreward.reporting.formats import clock, duration, number


def environment(package: str) -> jinja2.Environment:
    """Templates from the `templates` folder of `package`, which may extend `base.html`.

    `base.html` takes `title` and has the blocks `style`, `subtitle`, `body` and `footer`.
    The filters `number`, `clock` and `duration` are those of `formats`.
    """
    loaders = [jinja2.PackageLoader(name) for name in (package, "coreward.reporting")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(number=number, clock=clock, duration=duration)
    templates.globals["version"] = __version__
    return templates
