"""The public docstrings have the form that the API reference needs."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import dea_models as dm

PUBLIC = [getattr(dm, name) for name in dm.__all__]
CLASSES = [item for item in PUBLIC if inspect.isclass(item)]
MODELS = [cls for cls in CLASSES if hasattr(cls, "fit") and cls is not dm.FrontierModel]
CLOSING = ["See Also", "Notes", "References", "Examples"]

each_model = pytest.mark.parametrize("model", MODELS, ids=lambda cls: cls.__name__)


def sections(cls):
    """Map the headings of a class's own docstring to their text, in order."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(cls.__doc__), flags=re.M)
    assert len(set(parts[::2])) == len(parts[::2]), "A heading is repeated."
    return dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))


def properties(cls):
    """Map the public properties, inherited ones too, to their docstrings."""
    members = {name: inspect.getattr_static(cls, name) for name in dir(cls) if name[0] != "_"}
    return {
        name: inspect.getdoc(member) or ""
        for name, member in members.items()
        # statsmodels' cached properties are of a class of their own.
        if isinstance(member, property | cached_property) or hasattr(member, "fget")
    }


def test_introspection_finds_models_and_properties():
    assert {dm.DEA, dm.RevenueDEA, dm.TobitModel, dm.TwoStageDEA} <= set(MODELS)
    assert {"scores", "efficiency", "peers"} <= set(properties(dm.DEAResults))
    assert {"llf", "aic"} <= set(properties(dm.LimitedResults))


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_no_property_has_a_colon_in_its_first_line(cls):
    # Napoleon would read that line as "type: description".
    assert not [name for name, doc in properties(cls).items() if ":" in doc.partition("\n")[0]]


@each_model
def test_models_end_with_the_same_sections(model):
    headings = list(sections(model))
    expected = [name for name in CLOSING if name != "Notes" or name in headings]
    assert headings[-len(expected) :] == expected


@each_model
def test_see_also_explains_other_public_names(model):
    for entry in re.split(r"\n(?! )", sections(model)["See Also"]):
        name, _, clause = entry.partition(" : ")
        assert name in dm.__all__
        assert name != model.__name__
        assert clause.endswith(".")


@each_model
def test_references_are_plain_paragraphs_of_one_source(model):
    for paragraph in sections(model)["References"].split("\n\n"):
        assert paragraph[0].isupper()
        assert paragraph.endswith(".")
        assert "\n " not in paragraph
        assert len(re.findall(r"\(\d{4}\)\.", paragraph)) == 1
    assert not re.search(r"\.\. \[|\]_", model.__doc__)


@each_model
def test_examples_use_the_model_and_show_a_result(model):
    # test_docs.py runs them.
    examples = doctest.DocTestParser().get_examples(sections(model)["Examples"])
    assert any(f"dm.{model.__name__}" in example.source for example in examples)
    assert examples[-1].want


@each_model
def test_from_formula_lists_the_options_of_the_constructor(model):
    options = inspect.signature(model).parameters
    listed = inspect.signature(model.from_formula).parameters
    given_by_formula = {"inputs", "outputs", "endog", "exog", "scores", "environment"}
    for name in options.keys() - given_by_formula - {"missing"}:
        assert listed[name].default == options[name].default, name
        assert name in model.from_formula.__doc__, name
    assert listed["missing"].default == "drop"


def test_dea_is_spelt_out():
    assert "data envelopment analysis" in dm.DEA.__doc__.partition("\n")[0].lower()
