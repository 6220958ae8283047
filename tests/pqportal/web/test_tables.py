from pqportal.web.tables import Column, Table

SENTENCE = "The supply's impedance at order 7 points to a resonance."


def table(*values):
    columns = [
        Column("", lambda row, at=at: row[at], numeric=isinstance(v, float)) for at, v in enumerate(values)
    ]
    return Table(columns, [values])


def test_a_row_that_fits_a_phone_stays_a_row():
    assert not table("Town", "Riverside", 20.0).stacks


def test_a_row_with_a_sentence_is_stacked_on_a_phone():
    assert table("M-1", "Open", SENTENCE).stacks
    assert table("M-1", 1.0, 2.0, 3.0, SENTENCE).stacks


def test_a_wide_table_of_figures_keeps_its_columns():
    assert not table(SENTENCE, *[1234.5] * 8).stacks


def test_a_cell_is_marked_by_what_its_column_holds():
    (row,) = table("M-1", SENTENCE, 1.0, None).marked_rows
    assert [classes for _column, _value, classes in row] == ["short", "prose", "number", "short blank"]
