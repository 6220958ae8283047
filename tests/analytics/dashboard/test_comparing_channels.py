from tests import making
from tests.making import figures, table, text, upload


def test_a_channel_is_drawn_for_the_meters_that_record_it(engineer, meter):
    upload(meter, table(U_L1=230, U_L1_h5=[1, 2, 3, 4, 5, 6]))
    upload(making.meter("M-2"), table(U_L1=230))
    page = engineer.get("/compare/", {"meters": "M-1, M-2", "channels": "U_L1_h5"})
    drawn = [[y for y in trace["y"] if y is not None] for chart in figures(page) for trace in chart["data"]]
    assert [1, 2, 3, 4, 5, 6] in drawn
    assert "Voltage of order 5 on L1" in text(page) + str(figures(page))
