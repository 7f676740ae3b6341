import ast
from pathlib import Path

import knowledge

CATALOGUE = Path(__file__).parents[2] / "docs" / "rules.md"


def test_the_catalogue_is_current(rules):
    remedy = "run: expert-restore rules list --markdown > docs/rules.md"
    assert rules("list", "--markdown") == CATALOGUE.read_text(encoding="utf-8"), remedy


def test_the_list_is_what_the_source_files_say(rules):
    kinds, written = {"Rule": "deduction", "Constraint": "constraint", "Move": "move"}, []
    for file in Path(knowledge.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            for call in getattr(node, "decorator_list", ()):
                if isinstance(call, ast.Call) and (kind := kinds.get(ast.unparse(call.func))):
                    written.append((file.name, call.lineno, node.name, kind, ast.get_docstring(node)))
    listed = rules("list", "--json")["rules"]
    assert sorted((Path(r["file"]).name, r["line"], r["name"], r["kind"], r["doc"]) for r in listed) == sorted(written)
    ties = [(rule["goals"], rule["strategy"]) for rule in listed if rule["name"] == "FECHA_CHAVE"]
    assert ties == [(["RECONF"], strategy) for strategy in ("exchange", "constructive", "destructive")]


def test_a_file_adds_replaces_and_disables_by_name(write, rules):
    text = """
        from experta import Rule
        from expert.rules import Frame, Goal, Rules, Slot

        DISABLE = ["RELIGA"]

        class Storm(Frame):
            level = Slot("how bad", 1, 2)

        class Mine(Rules):
            @Rule(Goal(name="ISOLA"), salience=7)
            def ABRE_CHAVE(self): ...

            @Rule(Storm())
            def ADDED(self): ...
    """
    before = {rule["name"] for rule in rules("list", "--json")["rules"]}
    after = rules("list", "--rules", write("mine.py", text), "--json")["rules"]
    assert before ^ {rule["name"] for rule in after} == {"RELIGA", "ADDED"}
    assert [(r["file"], r["line"], r["salience"]) for r in after if r["name"] == "ABRE_CHAVE"] == [("mine.py", 10, 7)]
    assert rules("list", "--rules", "mine.py").endswith("Replaced: ABRE_CHAVE.\nDisabled: RELIGA.\n")
    assert rules("list", "ADDED", "--rules", "mine.py") == "# mine.py:13\n@Rule(Storm())\ndef ADDED(self): ...\n"
    assert "how bad (1, 2)" in rules("list", "Storm", "--rules", "mine.py")
    assert "did you mean 'RELIGA'" in rules("list", "religa", status=2)
