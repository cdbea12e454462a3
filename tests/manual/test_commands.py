"""The manual's commands, pasted into a shell in a copy of what they need."""

import io
import json
import re

import docx
import nbformat
import pandas as pd
import pytest
from scipy import optimize, stats

import made_up
from manual import plans
from manual.pages import PAGES, ROOT, read, runs
from manual.reader import FILES, need
from render.documents import pdf_pages, word_text

pytestmark = pytest.mark.slow  # each starts several kernels

STARTER = {"reading.yml", "report.ipynb", "params.schema.json"}


def main_estimates(results):
    return [row for row in results["estimates"] if row["kind"] == "main"]


@runs("README.md", commands="trialbook new")
def test_your_own_trial(commands, reader):
    pupils = made_up.pupils()
    pupils.to_csv(reader / "pupils.csv", index=False)
    reader.sh(commands.text)
    assert reader.files("reading") == STARTER
    assert reader.files("reports/reading") == FILES
    row = main_estimates(reader.results("reports/reading"))[0]
    assert (row["outcome"], row["versus"], row["n_arm"] + row["n_versus"]) == ("post", "usual", pupils.post.count())


@runs("data.md", commands="trialbook new")
def test_starting_from_a_workbook(commands, reader):
    made_up.pupils().to_excel(reader / "pupils.xlsx", index=False)
    said = reader.sh(commands.text)
    assert reader.files("reading") == STARTER and "GUESS" in read(reader / "reading/reading.yml")
    assert "pupils.xlsx: 800 rows" in said and "400 in 20 clusters randomised" in said
    assert not (reader / "reports").exists()


@runs(
    "first-report.md",
    sample="id,school",
    new="trialbook new",
    plan="title:",
    run="trialbook run",
    judgements="security:",
    power="trialbook power",
)
@runs("writing.md", final="`trialbook run --final`")
def test_a_first_report(sample, new, plan, run, judgements, power, final, reader):
    shown = pd.read_csv(io.StringIO(sample.text))
    made_up.pupils()[shown.columns].to_csv(reader / "pupils.csv", index=False)
    reader.sh(new.text)
    params = reader / plan.lines[0].removeprefix("# ")
    assert "GUESS" in read(params)

    # Step 4's keys change no analysis, so one run serves for it and for step 3.
    params.write_text(plan.text + judgements.text, encoding="utf-8")
    reader.sh(run.text)
    assert reader.files("reports/reading") == FILES
    results, words = reader.results("reports/reading"), reader.words("reports/reading")
    analyses = {(row["kind"], row["name"]) for row in results["estimates"]}
    assert analyses >= {("sensitivity", "unstratified"), ("subgroup", "fsm"), ("cace", "took")}
    model = main_estimates(results)[0]["model"]
    keys = ("estimator", "random", "baseline", "covariates", "effect_sd")
    assert [model[key] for key in keys] == ["mixed", ["school"], ["pre"], ["region"], "empty_model"]
    assert results["cost"][0]["per_pupil_per_year"] == pytest.approx((388 + 3 * 100) / 3 / 20)
    for text in ("Reading Together", "More pupils were lost from the control arm", "March 2027", "Draft"):
        assert text in words
    assert "#14606e" in read(reader / "reports/reading/report.html")
    assert "unwritten" in reader.sh(f"{final.text} reading/reading.yml", status=2)

    (reader / "pupils.csv").unlink()
    said = reader.sh(power.text)
    assert f"{design_effect_mdes(pupils=800, size=20, icc=0.1, r=0.6):.2f}" in said
    assert "Power to detect" in read(reader / "reports/reading/power.html")


def design_effect_mdes(pupils, size, icc, r):
    """As power.md defines it, for two equal arms and 80% power."""
    effective = pupils / ((1 + (size - 1) * icc) * (1 - r**2))
    critical = stats.t.isf(0.025, effective - 2)
    return optimize.brentq(lambda d: stats.nct.sf(critical, effective - 2, d * effective**0.5 / 2) - 0.8, 0.01, 1)


@runs("examples.md", command="five_rs.yml")
def test_an_example(command, reader):
    reader.copy_examples()
    reader.sh(command.text)
    assert reader.files("reports/five_rs") == FILES
    assert "passed" in {row["outcome"] for row in reader.results("reports/five_rs")["estimates"]}
    assert "Draft" in reader.words("reports/five_rs")


@runs("examples.md", command="`python data/make.py`")
def test_the_synthetic_data_are_rewritten(command, reader):
    reader.copy("data/make.py", "data/generators")
    reader.sh(command.text)
    made = {path.relative_to(reader.folder) for path in reader.folder.glob("data/*/*.csv")}
    assert made == {path.relative_to(ROOT) for path in ROOT.glob("data/*/*.csv") if path.parent.name != "star"}
    assert [path for path in made if read(reader / path) != read(ROOT / path)] == []


@runs("rerun.md", compare="trialbook diff", sample="A headline moved", rebuild="--from")
def test_changing_a_key_and_rebuilding(compare, sample, rebuild, reader):
    reader.copy_examples()
    said = reader.sh(compare.text).splitlines()
    fits = [main_estimates(reader.results(f"reports/{name}"))[0]["model"]["fit"] for name in ("before", "after")]
    assert fits == ["ml", "reml"]
    assert said[-1] == "They differ."
    assert [line for line in sample.lines if line != "..." and line not in said] == []
    assert reader.files("reports/after") == FILES - {"report.pdf", "report.docx"}

    notebook = nbformat.read(reader / "notebooks/maths_champions.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("An afterthought."))
    nbformat.write(notebook, reader / "notebooks/maths_champions.ipynb")
    (reader / "data").rename(reader / "elsewhere")
    reader.sh(rebuild.text)
    assert "An afterthought." in reader.words("reports/edited")
    assert reader.results("reports/edited") == reader.results("reports/before")


@runs("results.md", command="trialbook run", script="import json")
def test_reading_the_results(command, script, reader):
    reader.copy_examples()
    reader.sh(command.text)
    outcomes = reader.python(script.text, "print(*(row['outcome'] for row in main))").split()
    planned = read(ROOT / "params/maths_champions.yml").partition("\noutcomes:")[2].partition("\nanalyses:")[0]
    assert outcomes == re.findall(r"^  (\w+):", planned, re.MULTILINE)


@runs("notebook.md", script="import trialbook")
def test_the_calls_work_in_a_script(script, reader):
    reader.copy_examples()
    # A notebook shows a cell's last expression.
    shown = reader.python(*script.lines[:-1], f"print({script.lines[-1]}.as_raw_html())")
    assert "Early Years Pupil Premium" in shown and "Intervention" in shown


@runs("secure.md", fragment="disclosure:", commands="# inside")
def test_in_and_out_of_a_secure_environment(fragment, commands, reader):
    inside = reader.at(reader / "inside")
    pupils = made_up.pupils().assign(looked_after=lambda pupils: pupils.id.isin([70001, 70041, 70081]))
    keys = {"balance": {"pupils": ["looked_after"]}}
    plans.write(inside / "params", fragment.text, pupils, **keys)
    run, rebuild = commands.lines

    inside.sh(run)
    assert {"README.txt", "index.csv"} <= inside.files("reports/trial/release/checker")
    results = inside.results("reports/trial")
    counts = [row["count"] for row in results["balance"] if row["variable"] == "looked_after"]
    assert results["disclosure"]["threshold"] == 10 and None in counts and 3 not in counts

    outside = reader.at((inside / "reports/trial/release").rename(reader / "outside"))
    outside.sh(rebuild)
    assert (outside / "reports/trial/report.html").read_bytes() == (inside / "reports/trial/report.html").read_bytes()


@runs("r-and-stata.md", export="trialbook export")
def test_exporting(export, reader):
    reader.copy_examples()
    reader.sh(export.text)
    tables = {f"{name}.{kind}" for name in ("pupils", "clusters", "table_practitioners") for kind in ("csv", "dta")}
    assert reader.files("exports/maths_champions") >= tables | {"codebook.csv", "check.R", "check.do"}
    rows = pd.read_csv(reader / "exports/maths_champions/pupils.csv")
    assert len(rows) == len(pd.read_csv(ROOT / "data/maths_champions/children.csv"))


@runs("r-and-stata.md", export="trialbook export", checks="Rscript")
def test_checking_in_r(export, checks, reader):
    need("Rscript")
    reader.copy_examples()
    reader.sh(export.text)
    comparisons = []
    for line in checks.lines:
        reader.sh(line)
        comparisons.append(pd.read_csv(reader / "exports/maths_champions/comparison.csv", keep_default_na=False))
    quick, everything = comparisons
    if absent := {note for note in everything.note if note.startswith("needs the package")}:
        pytest.skip(f"R {min(absent)}")
    assert set(quick.verdict) == {"agrees", "skipped"}
    assert set(everything.verdict) == {"agrees", "not the same method"}


@runs("writing.md", quote="primary.effect", draft="unwritten:", metadata='"caption"', table="import GT")
def test_writing_in_a_notebook(quote, draft, metadata, table, reader):
    code, prose = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    cells = [
        code("params = 'trial.yml'", metadata={"tags": ["parameters"]}),
        code("import trialbook\nreport = trialbook.Report(trialbook.analyse(trialbook.load(params)))"),
        prose(f"# Findings\n\n{quote.text}"),
        code("report.summary()"),
        prose(f"# Programme\n\n{draft.text}\nSee {{{{ figure.attendance }}}} and {{{{ table.attendance }}}}."),
        code("import matplotlib.pyplot as plt\nplt.hist([18, 20, 22]);", metadata=json.loads(metadata.text)),
        code(table.text),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), reader / "own.ipynb")
    plans.write(reader.folder, "notebook: own.ipynb\n", made_up.pupils())
    reader.sh("trialbook run trial.yml --to html --out out")

    row, words = main_estimates(reader.results("out"))[0], reader.words("out")
    effect = "{effect_size:.2f} (95% CI {effect_low:.2f} to {effect_high:.2f})".format(**row)
    assert f"The effect size was {effect} (Table 1)." in words
    assert re.search("To be written.{1,3}what the programme is, and who it is for", words) and "Draft" in words
    assert "See Figure 1 and Table 2." in words
    assert re.search("Figure 1.{0,3}Sessions attended", words) and re.search("Table 2.{0,3}Sessions attended", words)
    assert '"Most pupils attended 20 or more sessions."' in read(reader / "out/report.html")
    assert "Autumn 12 Spring 10" in words and re.search("From schools. registers", words)


@runs("writing.md", settings="remove_cell_tags", paths="`jupyter --paths`")
def test_configuring_nbconvert(settings, paths, reader):
    code, prose = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    cells = [
        code("params = 'trial.yml'", metadata={"tags": ["parameters"]}),
        code("import trialbook\nreport = trialbook.Report(trialbook.analyse(trialbook.load(params)))"),
        prose("By Ann."),
        prose("A reminder.", metadata={"tags": ["remove"]}),
        prose("Click here.", metadata={"tags": ["screen"]}),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), reader / "own.ipynb")
    plans.write(reader.folder, "notebook: own.ipynb\n", made_up.pupils())
    blind = "def Blind(nb, resources):\n    nb.cells[3].source = 'By someone.'\n    return nb, resources"
    (reader / "house_rules.py").write_text(blind, encoding="utf-8")
    (reader / "jupyter_nbconvert_config.py").write_text(settings.text, encoding="utf-8")
    assert str(reader.folder) in reader.sh(paths.text, JUPYTER_CONFIG_PATH=str(reader.folder))
    reader.sh("trialbook run trial.yml --to html,pdf --out out", JUPYTER_CONFIG_PATH=str(reader.folder))

    assert reader.words("out").endswith("By someone. Click here.")
    pdf = " ".join(pdf_pages((reader / "out/report.pdf").read_bytes()))
    assert "By someone." in pdf and "Click here." not in pdf and "A reminder." not in pdf


@runs("writing.md", commands="papermill", option="`--ReportWordExporter.reference_docx=house.docx`")
def test_plain_papermill_and_nbconvert(commands, option, reader):
    reader.copy_examples()
    reader.sh(commands.text)
    title = re.search(r'overrides "title=([^"]+)', commands.text)[1]
    assert title in pdf_pages((reader / "notebooks/executed.pdf").read_bytes())[0]

    house = docx.Document()
    house.sections[0].footer.paragraphs[0].text = "Our house style"
    house.save(reader / "notebooks/house.docx")
    reader.sh(commands.lines[0], f"{commands.lines[-1].replace('trialbook_pdf', 'trialbook_docx')} {option.text}")
    assert title in word_text((reader / "notebooks/executed.docx").read_bytes())
    assert docx.Document(reader / "notebooks/executed.docx").sections[-1].footer.paragraphs[0].text == "Our house style"


@runs("architecture.md", command="notebooks.py")
def test_bringing_the_notebooks_into_step(command, reader):
    reader.copy("scripts", "notebooks", "lib/trialbook/render/templates/standard.ipynb")
    path = "notebooks/five_rs.ipynb"
    (reader / path).write_text(read(ROOT / path).replace("report.flow()", "report.stale()"), encoding="utf-8")
    reader.sh(command.text)
    assert read(reader / path) == read(ROOT / path)


@runs("architecture.md", command="reference.py")
def test_regenerating_the_reference(command, reader):
    schemas = [path.relative_to(ROOT) for path in ROOT.glob("lib/**/*.schema.json")]
    generated = ["docs/params.md", *schemas]
    reader.copy("scripts", *generated)
    for name in generated:
        (reader / name).write_text("stale", encoding="utf-8")
    reader.sh(command.text)
    assert schemas and [name for name in generated if read(reader / name) != read(ROOT / name)] == []


@runs("calibration.md", command="calibration.py", quick="`TRIALBOOK_QUICK=1`")
def test_a_slice_of_the_calibration_tries_every_cell_and_saves_nothing(command, quick, reader):
    reader.copy("validation", "docs/calibration.md")
    said = reader.sh(f"export {quick.text}", command.text)

    def rows(text):
        return [line.split(" | ") for line in text.splitlines() if re.match(r"\| .* \| [\d.]+ \| \d", line)]

    page = read(PAGES["calibration.md"])
    assert sorted(row[:3] for row in rows(said)) == sorted(row[:3] for row in rows(page.partition("## Results")[2]))
    assert {row[3] for row in rows(said)} == {"2"}
    assert read(reader / "docs/calibration.md") == page and not (reader / "validation/cells").exists()
