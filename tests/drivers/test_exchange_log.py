from tests.drivers.scripted import scripted_link
from thztomo.drivers import Channel
from thztomo.drivers.core import ExchangeLog


def test_both_directions_are_recorded_as_plain_lines(tmp_path):
    log = ExchangeLog(tmp_path, 10**6)
    with scripted_link(lambda _: b"\x1b[2J\xb1\r\n") as link:
        link.exchange_log = log
        Channel(link).query("ID?", ".+")
    log.add("radar", "<", bytes(range(256)) * 40)
    log.close()
    heading, sent, received, block = (tmp_path / "current.log").read_text("ascii").splitlines()
    assert heading == "# thztomo exchanges, format 1"
    assert sent.split()[1:] == [link.port, ">", r"ID?\n"]
    assert received.endswith(r"< \x1b[2J\xb1\r\n")
    assert block.isprintable()
    assert block.endswith("[10240 bytes in all]")


def test_the_record_is_bounded_and_keeps_what_led_to_a_fault(tmp_path):
    log = ExchangeLog(tmp_path, 20_000)
    for batch, count in enumerate([5, 2000, 90, 90, 90, 3]):
        for number in range(count):
            log.add("port", ">", b"command %d.%d" % (batch, number))
        if batch == 1:
            log.note_fault("it stalled")
        log.close()
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 20_000
    assert (tmp_path / "current.log").read_text().endswith("command 5.2\n")
    *_, before, last = (tmp_path / "last-fault.log").read_text().splitlines()
    assert before.endswith("command 1.1999")
    assert last.endswith("fault ! it stalled")


def test_a_folder_that_cannot_be_written_costs_only_those_lines(tmp_path):
    (tmp_path / "exchanges").touch()
    log = ExchangeLog(tmp_path / "exchanges", 20_000)
    log.note_fault("lost")
    log.close()
    (tmp_path / "exchanges").unlink()
    log.add("port", ">", b"kept")
    log.close()
    assert (tmp_path / "exchanges/current.log").read_text().count("\n") == 2
