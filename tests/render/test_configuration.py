"""nbconvert's preprocessors, tags and configuration, in the exporters and in a run."""

import base64
import io
import json
import subprocess
import sys
from pathlib import Path

import nbformat
import openpyxl
import pytest
from nbconvert.nbconvertapp import NbConvertApp
from nbformat.v4 import new_code_cell, new_output
from traitlets.config import Config

from render import specimen
from render.documents import html_text, pdf_pages, word_text
from render.specimen import prose, text
from trialbook.errors import InputError
from trialbook.render import exporters
from trialbook.render.configuration import Configuration, load_configuration
from trialbook.render.exporters import ReportHTMLExporter, ReviewHTMLExporter
from trialbook.render.notebook import attach_images
from trialbook.render.pipeline import Pipeline

PAGES = ("report.html", "review.html")
DROP = {"TagRemovePreprocessor": {"remove_cell_tags": ["drop"]}}


def tagged(cell, *tags):
    cell.metadata["tags"] = list(tags)
    return cell


def own_table(name):
    html = f'<table id="tb-{name}"><caption>{name} table</caption><tr><th>n</th></tr><tr><td>1</td></tr></table>'
    return specimen.shown("text/html", html)


def exported(settings, *cells, exporter=ReportHTMLExporter):
    return html_text(exporter(Config(settings)).from_notebook_node(specimen.notebook(*cells))[0])


def pipeline(settings, files=PAGES):
    return Pipeline(files, Path(), Configuration(Config(settings), ("house.json",)), None)


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A project's folder on Jupyter's path, and a user's."""
    project, user = tmp_path / "project", tmp_path / "user"
    for folder, variable in ((project, "JUPYTER_CONFIG_PATH"), (user, "JUPYTER_CONFIG_DIR")):
        folder.mkdir()
        monkeypatch.setenv(variable, str(folder))
    monkeypatch.delenv("JUPYTER_NO_CONFIG", raising=False)
    monkeypatch.chdir(tmp_path)
    return project, user


@pytest.mark.parametrize(
    ("settings", "gone"),
    [
        ({}, set()),
        ({"TagRemovePreprocessor": {"remove_cell_tags": ["x"]}}, {"Narrative", "show()", "First", "Second"}),
        ({"TagRemovePreprocessor": {"remove_input_tags": ["x"]}}, {"Narrative", "show()"}),
        ({"TagRemovePreprocessor": {"remove_all_outputs_tags": ["x"]}}, {"First", "Second"}),
        ({"TagRemovePreprocessor": {"remove_single_output_tags": ["y"]}}, {"Second"}),
        ({"TagRemovePreprocessor": {"remove_cell_tags": ["x"], "enabled": False}}, set()),
        ({"RegexRemovePreprocessor": {"patterns": ["Narr"]}}, {"Narrative"}),
        ({"TemplateExporter": {"exclude_input": True, "exclude_input_prompt": True}}, {"show()"}),
        ({"TemplateExporter": {"exclude_output": True}}, {"First", "Second"}),
        ({"TemplateExporter": {"exclude_code_cell": True}}, {"show()", "First", "Second"}),
        ({"TemplateExporter": {"exclude_markdown": True}}, {"Narrative"}),
        ({"TemplateExporter": {"exclude_input": True}, "ReviewHTMLExporter": {"exclude_input": False}}, set()),
        ({"HTMLExporter": {"exclude_input": True}}, set()),
    ],
)
def test_each_setting_removes_what_it_does_in_nbconverts_own_exporters(settings, gone):
    outputs = [
        new_output("display_data", {"text/plain": "First"}),
        new_output("display_data", {"text/plain": "Second"}, metadata={"tags": ["y"]}),
    ]
    cells = [tagged(text("Narrative"), "x"), tagged(new_code_cell("show()", outputs=outputs), "x")]
    page = exported(settings, specimen.front(), *cells, exporter=ReviewHTMLExporter)
    assert {word for word in ("Narrative", "show()", "First", "Second") if word not in page} == gone
    assert "Reading Together" in page


def test_the_cover_and_values_outlive_the_cell_that_made_the_report():
    second = specimen.front(title="Another", values={"primary.effect": "9.99"})
    page = exported(DROP, tagged(specimen.front(), "drop"), second, text("It was {{ primary.effect }}."))
    assert "Reading Together" in page and "Synthetic data" in page and "It was 0.21 (0.10, 0.32)." in page


def test_cells_keep_the_numbers_that_their_author_sees():
    cells = [specimen.front(), tagged(text("Gone"), "drop"), tagged(new_code_cell("a = 1"), "injected-parameters")]
    with pytest.raises(InputError, match=r"Cell 3: \{\{ primary.efect \}\}") as refusal:
        exported(DROP, *cells, text("{{ primary.efect }}"))
    assert "closest name" in str(refusal.value) and "configuration" not in str(refusal.value)


def test_a_reference_to_a_removed_table_blames_the_configuration():
    cells = [specimen.front(), text("See {{ table.first }}."), tagged(own_table("first"), "drop"), own_table("firs")]
    with pytest.raises(InputError, match=r"(?s)Cell 2: \{\{ table.first \}\}.*removed or changed cell 3\.") as refusal:
        exported(DROP, *cells)
    assert "closest name" not in str(refusal.value)


def test_a_removed_table_has_no_number_and_no_sheet():
    notebook = specimen.notebook(tagged(own_table("first"), "drop"), own_table("second"), text("{{ table.second }}."))
    files = pipeline(DROP, [*PAGES, "tables.xlsx"]).export(notebook, final=False)
    assert html_text(files["report.html"]).endswith("Table 1: second table n 1 Table 1.")
    book = openpyxl.load_workbook(io.BytesIO(files["tables.xlsx"]))
    assert [sheet["A1"].value for sheet in book][1:] == ["Table 1: second table"]
    assert len(notebook.cells) == 3 and notebook.cells[1].metadata == {}


def test_one_exporter_can_have_settings_of_its_own():
    notebook = specimen.notebook(text("Everywhere."), tagged(text("On screen."), "drop"))
    run = pipeline({"ReportPDFExporter": DROP}, ["report.pdf", "report.docx", "report.html"])
    files = run.export(notebook, final=False)
    assert "Everywhere. On screen." in html_text(files["report.html"])
    assert "Everywhere. On screen." in word_text(files["report.docx"])
    pdf = " ".join(pdf_pages(files["report.pdf"]))
    assert "Everywhere." in pdf and "On screen." not in pdf


@pytest.mark.parametrize(
    ("settings", "preprocessed", "read"),
    [
        (DROP, 1, 1),
        ({"ReviewHTMLExporter": DROP}, 2, 2),
        ({"ReviewHTMLExporter": {"exclude_markdown": True}}, 2, 2),
        ({"Exporter": {"preprocessors": [lambda nb, resources: (nb, resources)]}}, 3, 1),
    ],
)
def test_exporters_share_the_work_that_would_be_the_same(monkeypatch, settings, preprocessed, read):
    calls = []

    def count_calls(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: calls.append(name) or function(*arguments))

    count_calls(exporters.DocumentExporter, "preprocessed")
    count_calls(exporters, "read_notebook")
    notebook = specimen.notebook(text("Kept."), tagged(text("Gone."), "drop"))
    pipeline(settings, [*PAGES, "tables.xlsx"]).export(notebook, final=False)
    assert (calls.count("preprocessed"), calls.count("read_notebook")) == (preprocessed, read)


@pytest.mark.parametrize("name", ["Execute", "ClearOutput", "ClearMetadata", "ExtractAttachments"])
def test_a_preprocessor_that_would_wreck_the_report_is_left_out_and_named(tmp_path, name):
    (tmp_path / "a.png").write_bytes(base64.b64decode(specimen.plot("png")))
    picture = text("![A](a.png)")
    attach_images(nbformat.NotebookNode(cells=[picture]), tmp_path)
    notebook = specimen.notebook(specimen.front(), prose("Shown."), prose("For review.", review=True), picture)
    run = pipeline({f"{name}Preprocessor": {"enabled": True}})
    assert run.export(notebook, final=False) == pipeline({}).export(notebook, final=False)
    (warning,) = run.warnings
    assert warning.startswith(f"{name}Preprocessor is enabled, but was not applied")


def test_plain_nbconvert_can_still_execute_the_notebook():
    announce = f'display({{"{specimen.MIME}": {{"values": {{"n": "12"}}}}}}, raw=True); print(6 * 7)'
    page = exported({"ExecutePreprocessor": {"enabled": True}}, new_code_cell(announce), text("Of {{ n }}."))
    assert page.endswith("42 Of 12.")


def test_a_misspelt_setting_is_a_warning():
    (warning,) = pipeline({"TagRemovePreprocessor": {"remove_cel_tags": ["drop"]}}).warnings
    assert "remove_cel_tags" in warning and "remove_cell_tags" in warning


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"TagRemovePreprocessor": {"remove_cell_tags": 5}}, "remove_cell_tags"),
        ({"RegexRemovePreprocessor": {"patterns": ["("]}}, "A preprocessor failed"),
        ({"Exporter": {"preprocessors": ["absent.Preprocessor"]}}, "No module named 'absent'"),
        ({"ReportHTMLExporter": {"enabled": False}}, "disables ReportHTMLExporter"),
    ],
)
def test_a_faulty_setting_is_refused_before_the_analysis_and_its_file_is_named(settings, told):
    with pytest.raises(InputError, match=f"^house.json: .*{told}"):
        pipeline(settings).rehearse(specimen.notebook(text("Hi")), final=False)


def test_a_configured_reference_document_is_checked_unless_the_params_name_one():
    settings = Configuration(Config(ReportWordExporter={"reference_docx": "absent.docx"}))
    with pytest.raises(InputError, match=r"absent\.docx"):
        Pipeline(["report.docx"], Path(), settings, None)
    Pipeline(["report.docx"], Path(), settings, Path("house.docx"))


def test_a_preprocessor_that_fails_on_the_outputs_names_its_file():
    run = pipeline({"Exporter": {"preprocessors": [lambda nb, resources: 1 / 0]}})
    run.rehearse(specimen.notebook(text("Hi")), final=False)
    with pytest.raises(InputError, match=r"^house\.json: A preprocessor failed: ZeroDivisionError"):
        run.export(specimen.notebook(text("Hi")), final=False)


def test_final_counts_only_the_unwritten_sections_that_some_document_keeps():
    notebook = specimen.notebook(text("# Methods\n\nDone."), tagged(text("# Notes\n\n{{ unwritten: x }}"), "drop"))
    pipeline(DROP).rehearse(notebook, final=True)
    assert "Draft" not in html_text(pipeline(DROP).export(notebook, final=True)["report.html"])
    with pytest.raises(InputError, match=r"Notes \(cell 2\)"):
        pipeline({"ReportHTMLExporter": DROP}).rehearse(notebook, final=True)


def test_final_waits_for_a_users_own_preprocessor():
    def filling(words):
        def fill(nb, resources):
            nb.cells[0].source = f"# Methods\n\n{words}"
            return nb, resources

        return pipeline({"TemplateExporter": {"preprocessors": [fill]}})

    notebook = specimen.notebook(text("# Methods\n\n{{ unwritten: x }}"))
    filling("Done.").rehearse(notebook, final=True)
    assert "Done." in filling("Done.").export(notebook, final=True)["report.html"]
    with pytest.raises(InputError, match=r"Methods \(cell 1\)"):
        filling("{{ unwritten: y }}").export(notebook, final=True)


def test_the_configuration_is_what_nbconvert_itself_loads(folders, monkeypatch):
    project, user = folders
    files = {
        user / "jupyter_config.json": json.dumps({"ServerApp": {"port": 1}}),
        project / "jupyter_config.py": "c.Exporter.preprocessors = ['a.A']",
        user / "jupyter_nbconvert_config.py": "c.Exporter.preprocessors.append('b.B'); c.A.x = 1; c.A.y = 1",
        project / "jupyter_nbconvert_config.py": "c.A.y = 2; c.A.z = 2",
        project / "jupyter_nbconvert_config.json": json.dumps({"A": {"z": 3}}),
    }
    for path, content in files.items():
        path.write_text(content, encoding="utf-8")
    Path("jupyter_nbconvert_config.py").write_text("c.A.here = 1", encoding="utf-8")
    monkeypatch.setenv("JUPYTER_NBCONVERT__A__w", "4")
    theirs = NbConvertApp()
    theirs.load_config_file()
    theirs.load_config_environ()

    ours = load_configuration()
    assert ours.settings.A == theirs.config.A == {"w": "4", "x": 1, "y": 2, "z": 3}
    assert ours.settings.Exporter == theirs.config.Exporter == {"preprocessors": ["a.A", "b.B"]}
    assert ours.sources == (*map(str, list(files)[1:]), "the JUPYTER_NBCONVERT environment variables")


@pytest.mark.parametrize(("suffix", "content"), [("py", "c.A.x = ("), ("py", "raise SystemExit(0)"), ("json", "{")])
def test_a_file_that_cannot_be_read_is_refused_unless_configuration_is_off(folders, monkeypatch, suffix, content):
    (folders[1] / f"jupyter_nbconvert_config.{suffix}").write_text(content, encoding="utf-8")
    before = list(sys.path)
    with pytest.raises(InputError, match=rf"(?s)jupyter_nbconvert_config\.{suffix}: .*JUPYTER_NO_CONFIG=1"):
        load_configuration()
    assert sys.path == before
    monkeypatch.setenv("JUPYTER_NO_CONFIG", "1")
    assert load_configuration() == Configuration()


def test_a_notebook_with_its_images_attached_is_exported_alike_from_any_folder(tmp_path):
    (tmp_path / "my plot.svg").write_text(specimen.plot("svg"), encoding="utf-8")
    notebook = specimen.notebook(text('![A](my%20plot.svg "Own")'), text("`![B](absent.png)`"))
    beside = ReportHTMLExporter().from_notebook_node(notebook, {"metadata": {"path": str(tmp_path)}})[0]
    attach_images(notebook, tmp_path)
    nbformat.validate(notebook)
    assert "Figure 1" in beside and ReportHTMLExporter().from_notebook_node(notebook)[0] == beside


def test_a_variable_or_a_flag_of_nbconverts_hides_the_code(folders, monkeypatch):
    notebook = specimen.notebook(prose("Shown."))
    nbformat.write(notebook, "done.ipynb")
    command = [sys.executable, "-m", "nbconvert", "done.ipynb", "--to", "trialbook_review", "--no-input"]
    subprocess.run(command, check=True, capture_output=True)
    monkeypatch.setenv("JUPYTER_NBCONVERT__TemplateExporter__exclude_input", "True")
    page = Pipeline(PAGES, Path(), load_configuration(), None).export(notebook, final=False)["review.html"]
    assert page == Path("done.html").read_text(encoding="utf-8")
    assert "Shown." in html_text(page) and "report.show()" not in html_text(page)
