"""One trial from its analysis plan to corrected data, and the evaluator's own functions, as the manual tells them."""

import io
import json
import re
import zipfile

import pytest
import statsmodels.formula.api as smf

import made_up
from manual.pages import read, runs
from render.documents import html_text, pdf_pages
from trialbook.render.document import BLIND


@pytest.mark.slow
@runs(
    "journey.md",
    new="trialbook new",
    params="title:",
    plan="trialbook plan",
    blind="--blind",
    departure="registered: ",
    final="--out reports/final",
    corrected="trialbook diff",
)
def test_from_plan_to_corrected_data(new, params, plan, blind, departure, final, corrected, reader):
    reader.sh(new.text)
    path, notebook = reader / params.lines[0].removeprefix("# "), reader / "reading/report.ipynb"
    path.write_text(params.text, encoding="utf-8")
    written = re.sub(r"\{\{ unwritten: [^}]*\}\}", "We analysed {{ analysed.pupils }} pupils.", read(notebook))
    notebook.write_text(written, encoding="utf-8")
    reader.sh(plan.text)
    assert reader.files("reports/reading") == {"plan.html", "plan.pdf", "plan.docx"}
    said = html_text(read(reader / "reports/reading/plan.html"))
    assert "Statistical analysis plan" in said and "Table shells" in said and "We analysed [not yet known]" in said

    pupils = made_up.pupils(effect=0.8)
    pupils.to_csv(reader / "reading/pupils.csv", index=False)
    assert "blind run" in reader.sh(blind.text)
    for name in ("report.html", "review.html"):
        assert BLIND in read(reader / "reports/blind" / name)
    dummy = reader.results("reports/blind")["estimates"][0]

    path.write_text(params.text + departure.text, encoding="utf-8")
    assert "registered plan" not in reader.sh(final.text)
    true = reader.results("reports/final")["estimates"][0]
    assert true["ci_low"] > 0.5 > abs(dummy["estimate"])
    report, review = reader.words("reports/final"), html_text(read(reader / "reports/final/review.html"))
    assert "The peer reviewers asked for it." in report and "Blind" not in report
    assert "Primary analysis · Planned" in review and "Adjusted for free school meals · Added" in review
    assert not any("Draft" in str(page) for page in pdf_pages((reader / "reports/final/report.pdf").read_bytes()))

    pupils.loc[pupils.school == "S000", "post"] = None
    pupils.to_csv(reader / "reading/pupils.csv", index=False)
    said = reader.sh(corrected.text)
    was, now = true["n_arm"] + true["n_versus"], pupils.post.count()
    assert f"pupils {was} -> {now}" in said and said.endswith("They differ.\n")
    moved = f'We analysed <del class="moved">{was}</del><ins class="moved">{now}</ins> pupils.'
    assert moved in read(reader / "reports/changes/changes.html")
    word = zipfile.ZipFile(io.BytesIO((reader / "reports/changes/changes.docx").read_bytes()))
    assert f">{was}</w:delText>" in word.read("word/document.xml").decode()


@runs("own.md", keys="estimator: own", script="def median")
def test_your_own_functions(keys, script, reader):
    made_up.write(reader.folder, **keys.keys)
    said = reader.python(
        script.text, "import json", "print(json.dumps([results.estimates[1].estimate, report.values()]))"
    )
    estimate, values = json.loads(said.splitlines()[-1])
    rows = made_up.pupils().assign(treated=lambda frame: (frame.arm == "new").astype(int))
    assert estimate == pytest.approx(smf.quantreg("post ~ treated + pre", rows).fit(q=0.5).params["treated"])
    lower = rows.query("fsm == 1 and arm == 'new'").post.quantile(0.25)
    assert float(values["describe.spread.1.new.lower"].replace("−", "-")) == pytest.approx(lower, abs=0.005)
    assert "95% CI" in values["sensitivity.median.effect"]
