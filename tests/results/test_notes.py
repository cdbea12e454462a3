"""Notes are codes with values. Their English can change without changing what any code does."""

from types import SimpleNamespace

import pytest

from trialbook.results import notes
from trialbook.results.notes.note import Wording
from trialbook.results.notes.rows import Remarked

LABELS = SimpleNamespace(quoted_column=lambda column: f"‘{column.upper()}’", quoted_arm=lambda arm: f"‘{arm.title()}’")


def stored_and_read(row):
    return Remarked.model_validate_json(row.model_dump_json())


def test_the_run_gives_names_and_advice_and_the_report_gives_labels():
    note = notes.UNEQUAL_ALLOCATION(column="it's", key="covariates")
    said = "The share allocated to each arm differs by {}, which this model leaves out, so the estimate may be biased."
    assert note.text == said.format("'it's'") + " Try adding it to covariates."
    assert note.worded(LABELS) == said.format("‘IT'S’")


def test_a_cause_is_a_note_within_a_note():
    note = notes.NOT_ESTIMATED(notes.IN_AN_IMPUTATION(notes.EMPTY_ARM(arm="usual")))
    reason = "In an imputed data set: nobody in the arm ‘Usual’ has everything that this analysis needs."
    assert note.worded(LABELS) == f"Not estimated. {reason}"
    row = stored_and_read(Remarked(cause=note.cause).noted(note))
    assert row.remarks == (note,) and row.cause.cause.values == {"arm": "usual"}
    assert row.warnings == row.notes == (note.text,)


def test_code_goes_by_the_code_whatever_the_words():
    reworded = notes.WITHHELD().changed(text="Not for release.")
    assert stored_and_read(Remarked(cause=reworded)).withheld
    same_words = notes.NUMERICS(reason=notes.WITHHELD().text)
    assert same_words.text == notes.WITHHELD().text
    assert not stored_and_read(Remarked(cause=same_words)).withheld


def test_what_a_note_quotes_from_the_data_can_be_left_out_at_any_depth():
    dropped = notes.DROPPED_CATEGORIES(column="language", categories=("Manx",), why=notes.ALIASED)
    note = notes.IN_SOME_IMPUTATIONS(dropped)
    assert "Manx" in note.text
    assert "Manx" not in note.discreet().model_dump_json()
    assert note.discreet().text.endswith("Part of 'language' is aliased with earlier terms and was dropped.")


@pytest.mark.parametrize(
    ("code", "template", "fault"),
    [("withheld", "Gone.", "Two notes have the code"), ("rare", "{value:data} is rare.", "needs a discreet wording")],
)
def test_an_unsafe_wording_cannot_be_made(code, template, fault):
    with pytest.raises(ValueError, match=fault):
        Wording(code, template)


def test_notes_stored_as_text_alone_keep_their_text_and_gain_their_codes():
    texts = ["'fsm' is constant in this sample and was dropped.", "Something about 'pre'. Try another key."]
    row = Remarked.model_validate({"failure": "Withheld by disclosure control.", "notes": texts, "warnings": texts[1:]})
    assert row.withheld and row.has_note(notes.CONSTANT_COLUMN, column="fsm")
    assert (row.notes, row.warnings) == (tuple(texts), tuple(texts[1:]))
    assert row.remarks[1].worded(LABELS) == "Something about ‘PRE’."
    assert stored_and_read(row) == row
