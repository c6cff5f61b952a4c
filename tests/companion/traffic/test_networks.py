"""ASTERIX and OGN: their fields, their delays, and the wish not to be tracked."""

import asyncio
import contextlib
import socket
import subprocess
import sys

import pytest
from asterix.generated import Cat_062_1_21
from hypothesis import given
from hypothesis import strategies as st

from companion import Config
from companion.config.traffic import ReceiverSettings
from companion.px4.message import Message
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.replay import compare
from companion.runtime.receiver import Receiver
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from companion.traffic.formats import decoder_for
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Evidence
from sitl.bench.ports import free_port
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import LEVEL, listening
from tests.helpers import Rig, soon
from tests.home import HOME
from tests.sitl.playing import NOON

GLIDER = (
    "FLRDD1234>OGFLR,qAS,Field:/101530h4723.45N/00832.10W'090/050/A=002000 !W37! id06DD1234 "
    "-198fpm +0.0rot 8.0dB"
)


def track(**items):
    usual = {
        "010": (1, 2),
        "070": (36_000.5, "s"),
        "105": ((47.25, "°"), (-8.5, "°")),
        "040": 77,
        "080": ((0, 0, 0, items.pop("source", 0), items.pop("tentative", 0), None),),
    }
    record = Cat_062_1_21.cv_record.create(usual | {k[1:]: v for k, v in items.items()})
    return Cat_062_1_21.create([record]).unparse().to_bytes()


def ogn(utc, north, flags="06"):
    """A glider at our level, which flies south at 30 m/s."""
    latitude, longitude, _ = HOME.to_geodetic((north, 0.0, 0.0))
    angles = (f"{int(a)}{a % 1 * 60:06.3f}" for a in (latitude, longitude))
    (*north_text, finer_north), (*east_text, finer_east) = angles
    clock = f"{utc // 3600 % 24:02.0f}{utc // 60 % 60:02.0f}{utc % 60:02.0f}"
    return (
        f"FLRDD1234>OGFLR,qAS,Field:/{clock}h{''.join(north_text)}N/00{''.join(east_text)}E'180/058"
        f"/A={LEVEL / FOOT:06.0f} !W{finer_north}{finer_east}! id{flags}DD1234 +000fpm\r\n"
    ).encode()


def tell_utc(rig, utc):
    rig.extra.append(Message("SYSTEM_TIME", {"time_unix_usec": round(1e6 * utc)}, 1, 1))


def test_an_asterix_track_with_an_address_is_that_aircraft():
    block = track(
        i185=((-30.0, "m/s"), (40.0, "m/s")),
        i380={"ADR": 0x4B1234, "ID": "HBABC   ", "EMC": 10},
        i135=(0, (25.0, "FL")),
        i130=(2650.0, "ft"),
        i220=(-500.0, "ft/min"),
        i500={"APC": ((12.0, "m"), (30.0, "m"))},
    )
    (found,) = decoder_for("asterix").feed(block, 0.0)
    assert (found.id, found.callsign, found.evidence) == ("4B1234", "HBABC", Evidence.HEARD)
    assert (found.latitude, found.longitude) == pytest.approx((47.25, -8.5))
    assert found.altitudes == pytest.approx({"pressure": 2500 * FOOT, "ellipsoid": 2650 * FOOT})
    assert (found.ground_speed, found.course) == pytest.approx((50.0, 323.13), abs=0.01)
    assert found.climb == pytest.approx(-500 * FOOT_PER_MINUTE)
    assert (found.clock, found.sigma) == (36_000.5, (30.0, 0.0))


def test_one_with_none_is_seen_and_a_guessed_height_is_no_height():
    blocks = track(source=6, i130=(9000.0, "ft")) + track(source=2, tentative=1, i130=(900.0, "ft"))
    guessed, measured = decoder_for("asterix").feed(blocks, 0.0)
    assert (guessed.id, guessed.evidence, guessed.altitudes) == ("track-77", Evidence.TRACKED, {})
    assert (measured.evidence, measured.sigma) == (Evidence.SEEN, (100.0, 100.0))


def test_a_primary_radars_track_is_avoided_from_its_first_report():
    rig = listening("asterix")
    latitude, longitude, _ = HOME.to_geodetic((1500.0, 0.0, 0.0))
    place = (latitude, "°"), (longitude, "°")
    rig.receive(track(i105=place, i185=((0.0, "m/s"), (-40.0, "m/s"))))
    assert "NPVO has control" in rig.run(4.0).texts


def test_asterix_picks_up_again_after_damage_and_in_pieces_of_any_size():
    data = track() + b"\x3e\x00\x09\xff\xff\xff\xff\xff\xff junk" + track() + b"\x41\x00\x04\x00"
    decoder = decoder_for("asterix")
    found = [each for byte in data for each in decoder.feed(bytes([byte]), 0.0)]
    assert (len(found), decoder.frames, decoder.corrupt) == (2, 3, 1)


@given(st.sampled_from(["asterix", "ogn", "tracks"]), st.data())
def test_damage_raises_nothing_and_spares_the_next_datagram(format, data):
    scan = b'{"targets": [{"range": 90, "bearing": 7, "elevation": 1, "sigma": {"range": 2}}]}'
    rich = track(i380={"ADR": 1, "ID": "ABCDEFGH"}, i500={"AGA": 3}, i135=(0, 9))
    good = {"asterix": rich, "ogn": GLIDER.encode(), "tracks": scan}[format]
    at = data.draw(st.integers(0, len(good)))
    damaged = (
        good[:at] + data.draw(st.binary(max_size=8)) + good[at + data.draw(st.integers(0, 4)) :]
    )
    decoder = decoder_for(format)
    decoder.feed(damaged, 0.0, last=True)
    assert len(decoder.feed(good, 1.0, last=True)) == 1


def test_the_libraries_are_loaded_only_for_their_formats():
    code = (
        "import sys, companion.runtime.flying, companion.traffic.formats as formats;"
        "formats.decoder_for('tracks'); sys.exit(bool({'asterix', 'ogn_parser'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_ogn_line_gives_its_fields_and_a_station_gives_none():
    station = "Field>OGNSDR,TCPIP*,qAC,GLIDERN1:/101530h4723.00NI00832.00E&/A=001400"
    decoder = decoder_for("ogn")
    (found,) = decoder.feed(f"# hello\r\n{station}\r\nnoise\r\n{GLIDER}\r\n".encode(), 0.0)
    assert (found.id, found.kind, found.clock) == ("DD1234", "crewed", 36_930.0)
    assert (found.latitude, found.longitude) == pytest.approx((47 + 23.453 / 60, -8 - 32.107 / 60))
    assert found.altitudes == pytest.approx({"sea-level": 2000 * FOOT})
    motion = found.ground_speed, found.course, found.climb
    assert motion == pytest.approx((50 * KNOT, 90, -198 * FOOT_PER_MINUTE))
    assert (decoder.frames, decoder.corrupt) == (3, 1)


def test_a_registration_is_a_name_and_a_static_object_that_flies_is_an_aircraft():
    line = GLIDER.replace("FLRDD1234", "HB-XYZ").replace("id06", "id3E")
    (found,) = decoder_for("ogn").feed(line.encode(), 0.0, last=True)
    assert (found.id, found.kind, found.fixed) == ("DD1234", "crewed", False)


def test_a_late_line_is_dated_when_it_was_measured_and_its_glider_is_not_called_lost():
    rig = listening("ogn")
    for second in range(20):
        tell_utc(rig, NOON + second)
        rig.receive(ogn(NOON + second - 14, 9000.0 - 30.0 * (second - 14)))
        rig.run(1.0)
    (glider,) = rig.obstacles
    assert glider.forecast.centers[0, 0] == pytest.approx(9000.0 - 30.0 * 20, abs=40.0)
    assert not rig.status.situation.is_lost(glider.id)


def test_a_feed_that_is_minutes_behind_is_faulty():
    rig = listening("ogn")
    for second in range(10):
        tell_utc(rig, NOON + second)
        rig.receive(ogn(NOON + second - 300, 2000.0 - 30.0 * second))
        rig.run(1.0)
    assert "NPVO receiver ogn discards every report" in rig.texts
    assert not rig.obstacles


def flarm(second, north):
    alarm = nmea(f"PFLAU,1,1,2,1,1,0,2,0,{north:.0f},DD1234")
    return nmea(f"PFLAA,1,{north:.0f},0,0,2,DD1234!D-KXYZ,180,,30,0.0,1,1") + alarm


@pytest.mark.parametrize(
    ("format", "line"),
    [
        ("ogn", lambda second, north: ogn(NOON + second, north, "06" if second % 2 else "46")),
        ("ogn", lambda second, north: ogn(NOON + second, north, "86")),
        ("flarm", flarm),
    ],
    ids=["no-track", "stealth", "flarm"],
)
def test_one_that_asks_not_to_be_tracked_is_avoided_and_not_stored(format, line, tmp_path):
    receivers = [{"format": format, "source": "unused"}]
    config = Config(traffic={"receivers": receivers}, recording={"directory": tmp_path})
    with contextlib.closing(Recorder(config)) as recorder:
        rig = Rig(config, recorder).run(3.0)
        for second in range(40):
            tell_utc(rig, NOON + second)
            data = line(second, 1900.0 - 30.0 * second)
            rig.receive(data[:30])
            rig.receive(data[30:])
            rig.run(1.0)
    assert "NPVO has control" in rig.texts
    log = Log(recorder.path)
    stored = str(list(log.entries("tick", "sent", "alert", "decision", "trust", "forecasts")))
    assert not any(each in stored for each in ("DD12", str(0xDD1234), "KXYZ", "PFLAA", "OGFLR"))
    assert not any(log.entries("report"))
    assert not any(entry["aircraft"] for _, entry in log.entries("forecasts"))
    assert "ADSB_VEHICLE" not in {message.name for message in rig.sent}
    assert not rig.pipeline.memory.passages
    assert compare(log).withheld


def test_our_own_address_is_known_although_it_asks_not_to_be_tracked():
    rig = Rig(
        Config(traffic={"receivers": [{"format": "ogn", "source": "a"}], "own_ids": ["dd1234"]})
    )
    rig.run(3.0).receive(ogn(NOON, 900.0, "46"))
    assert not rig.run(1.0).obstacles


async def test_an_ogn_server_is_asked_for_the_traffic_about_a_rough_place():
    port = free_port(socket.SOCK_STREAM)
    lines = []

    async def serve(reader, writer):
        with contextlib.closing(writer):
            writer.write(b"# server\r\n")
            while line := await reader.readline():
                lines.append(line.decode())
                writer.write(f"{GLIDER}\r\n".encode() * line.startswith(b"#filter"))

    world = real_world()
    receiver = Receiver(ReceiverSettings(format="ogn", source=f"tcp://127.0.0.1:{port}"), world)
    server = await asyncio.start_server(serve, "127.0.0.1", port)
    async with server, supervising(receiver.tasks, world.clock):
        await soon(lambda: lines)
        receiver.follow(Rig().run(3.0).status.vehicle)
        await soon(lambda: any(each.sightings for each in receiver.take()[1]))
    assert " pass -1 vers npvo-companion " in lines[0]
    assert lines[1] == f"#filter r/{HOME.latitude:.1f}/{HOME.longitude:.1f}/52\r\n"
