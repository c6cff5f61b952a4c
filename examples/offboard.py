"""An ordinary mavsdk 4 offboard program: it climbs, flies north and holds there.

It knows nothing of npvo. Usage: python offboard.py [URL] [METRES]
"""

import asyncio
import math
import sys

from mavsdk.asyncio import ComponentType, Configuration, Mavsdk
from mavsdk.asyncio.plugins.action import ActionAsync
from mavsdk.asyncio.plugins.offboard import OffboardAsync, PositionNedYaw
from mavsdk.asyncio.plugins.telemetry import TelemetryAsync

HEIGHT = 40.0  # m
YAW = 30.0  # degrees


async def main(url: str = "udpin://127.0.0.1:14541", metres: str = "200") -> None:
    identity = Configuration.create_with_component_type(ComponentType.GROUND_STATION)
    async with Mavsdk(identity) as sdk:
        await sdk.add_any_connection(url)
        drone = await sdk.first_autopilot(60.0)
        if drone is None:
            sys.exit(f"no autopilot on {url}")
        offboard = OffboardAsync(drone)
        telemetry = TelemetryAsync(drone)

        async def fly_to(north: float) -> None:
            await offboard.set_position_ned(PositionNedYaw(north, 0.0, -HEIGHT, YAW))
            async for state in telemetry.subscribe_position_velocity_ned():
                at = state.position
                if math.hypot(at.north_m - north, at.east_m, at.down_m + HEIGHT) < 2.0:
                    print(f"at {north:g} m north", flush=True)
                    return

        await offboard.set_position_ned(PositionNedYaw(0.0, 0.0, -HEIGHT, YAW))
        await ActionAsync(drone).arm()
        await offboard.start()
        await fly_to(0.0)
        await fly_to(float(metres))
        await offboard.stop()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
