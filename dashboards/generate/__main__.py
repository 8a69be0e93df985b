"""Write the generated files."""

from pathlib import Path

from dashboards.generate.files import generated

for name, text in generated().items():
    (Path(__file__).parents[1] / name).write_text(text, encoding="utf-8", newline="\n")
    print(name)
