"""Saving, opening and altering study files."""

import hashlib
import json
import zipfile

import testtwice
from testtwice.analysis.disclosing import disclosable_of, ready_to_copy
from testtwice.analysis.road import analyse
from testtwice.analysis.verification import verify
from testtwice.core.progress import unwatched
from testtwice.data.table import Tables
from testtwice.study.analyses import Study
from testtwice.study.editing import Editor
from testtwice.study.storage import Storage, private_folder
from testtwice.study.writing import write_study


def editor_of(plan_file):
    return computed(Editor(Study.of(testtwice.load_plan(plan_file))))


def compute(editor, index):
    findings = analyse(editor.study.analyses[index].plan, hold=False)
    editor.take_results(index, findings.results, disclosable_of(findings))


def computed(editor):
    for index in range(len(editor.study.analyses)):
        compute(editor, index)
    return editor


def save(editor, target, patient_data=True, storage=None):
    study, disclosure = editor.study, None
    if not patient_data:
        study, disclosure = ready_to_copy(study, Tables(), unwatched)
    return write_study(study, storage or Storage(), target, disclosure, unwatched).storage


def verified(path, *places):
    with private_folder() as folder:
        return verify(path, folder, places, "", unwatched)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def alter(path, ending, change, cover_up=False):
    """Change the one member whose name ends so. A cover-up also mends its hash in the manifest."""
    contents = members(path)
    (name,) = [name for name in contents if name.endswith(ending)]
    before, after = contents[name], change(contents[name])
    assert after != before
    contents[name] = after
    if cover_up:
        old, new = (hashlib.sha256(each).hexdigest() for each in (before, after))
        contents = {name.replace(old[:16], new[:16]): content for name, content in contents.items()}
        for name in [name for name in contents if name.endswith(("study.json", "plan.toml"))]:
            contents[name] = (
                contents[name].replace(old.encode(), new.encode()).replace(old[:16].encode(), new[:16].encode())
            )
    rewrite(path, contents)


def in_json(change):
    def changed(content):
        document = json.loads(content)
        change(document)
        return json.dumps(document).encode()

    return changed
