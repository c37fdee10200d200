"""A stored recipe is the same whether or not Hydra reads it."""

import pytest

import factory
from factory.spec.compose import compose
from factory.spec.stored import read_stored


@pytest.mark.parametrize("name", ["demo", "demo_modern", "hawaii", "public"])
@pytest.mark.parametrize("creator", ["1e3", r"a \${b}"])
def test_a_written_recipe_reads_back_as_hydra_reads_it(name, creator, tmp_path):
    recipe = compose([f"recipe={name}", f"producer.creator_name={creator}"]).recipe
    (path := tmp_path / "recipe.yaml").write_text(recipe.to_yaml())
    found, by_hydra = read_stored(path, is_as_written=True), compose([f"recipe={path}"])
    assert not found.faults and repr(found) == repr(by_hydra)


def test_an_edited_recipe_goes_through_hydra(tiny_copy):
    with (tiny_copy / "recipe.yaml").open("a") as file:
        file.write("name: twice\n")
    with pytest.raises(factory.InputError, match="duplicate key name"):
        factory.explain(tiny_copy, "lat=40.1", "lon=-7.1", "date=2007-03-01")
