"""Who may see past flights, which show where the vehicle has been."""

import asyncio
import hmac

from aiohttp import BasicAuth, web
from aiohttp.typedefs import Handler

GUESS_INTERVAL = 1.0  # s that a wrong password costs
CHALLENGE = {"WWW-Authenticate": 'Basic realm="Past flights", charset="UTF-8"'}
UNSET = (
    "Past flights need a password beyond loopback. Set password under [page] in the configuration."
)


class Doorkeeper:
    """With no password, it admits everyone to a page on loopback, and nobody to any other."""

    def __init__(self, password: str | None, on_loopback: bool) -> None:
        self._password = password
        self._on_loopback = on_loopback
        self._turn = asyncio.Lock()

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._password is not None:
            await self._check(request.headers.get("Authorization", ""), self._password)
        elif not self._on_loopback:
            raise web.HTTPForbidden(text=UNSET)
        return await handler(request)

    async def _check(self, header: str, password: str) -> None:
        """Passwords are looked at one at a time, and a wrong one holds up the next."""
        asking = web.HTTPUnauthorized(text="Give the password, with any name.", headers=CHALLENGE)
        try:
            given = BasicAuth.decode(header, "utf-8").password
        except ValueError:
            raise asking from None
        async with self._turn:
            if not hmac.compare_digest(given.encode(), password.encode()):
                await asyncio.sleep(GUESS_INTERVAL)
                raise asking
