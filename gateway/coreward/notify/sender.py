"""One apprise URL. It holds a secret, so only its scheme is ever shown."""

import logging

import apprise

from coreward.errors import InputError
from coreward.monitor import Level
from coreward.notify.message import Message

logging.getLogger("apprise").disabled = True


class Sender:
    def __init__(self, url: str, number: int) -> None:
        self._service = apprise.Apprise()
        if not self._service.add(url):
            raise InputError(
                f"[[notify]] {number}: apprise does not know its URL; a webhook is json://HOST/PATH"
            )
        self.name = f"notify {number} ({url.partition('://')[0]})"

    def send(self, message: Message) -> bool:
        kind = apprise.NotifyType.FAILURE if message.level >= Level.CRITICAL else apprise.NotifyType.WARNING
        kind = kind if message.level >= Level.WARNING else apprise.NotifyType.INFO
        text = apprise.NotifyFormat.TEXT
        return bool(self._service.notify(message.body, message.title, notify_type=kind, body_format=text))
