"""What a pilot is told among many aircraft."""

from sitl.testing import Item


async def test_twelve_aircraft_give_few_texts_and_every_change_of_control(bench):
    await bench.start([Item("NAV_TAKEOFF", position=(0, 0, -50)), (900, 0, -50)])
    await bench.take_off()
    start = bench.time
    for number in range(12):
        kind, offset = ("crewed", (0, 500, -100)) if number % 4 == 3 else ("drone", (0, 0, 0))
        place = {"bearing": 67 * number, "offset": offset}
        bench.meet(f"A{number}", 15 + 7 * number, kind=kind, judged=False, **place)
    await bench.sleep(100)
    texts = [alert.text for alert in bench.alerts if alert.time > start]
    assert len(texts) <= 20
    assert texts.count("NPVO has control") == len(bench.takeovers) > 0
    named = [text for text in texts if text.endswith(": conflict")]
    assert len(set(named)) >= 3
