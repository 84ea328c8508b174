//! Recipes that get other descriptions keep their order, tags and usage.

use std::fs;

use hitchless::tools::{Archive, Merge, Prune, Recipe, Rewrite};
use hitchless_simulated::{Description, SimulatedState, material};
use tempfile::TempDir;

use super::{labels, recording};

fn wireframe(_: &Recipe, old: Description) -> Result<Description, String> {
    Ok(old.with(|state| state.wireframe = true).unwrap())
}

#[test]
fn order_and_usage_carry_over_however_often_it_is_done() {
    // The order of what only the short ones have rests on the keys of their neighbours.
    let long = recording((0..60).filter(|material| material % 3 != 1));
    let recordings = [long, recording(30..45), recording(45..60)];
    let inputs = || recordings.iter().map(TempDir::path);
    let folder = TempDir::new().unwrap();
    let [merged, rewritten] = ["merged", "rewritten"].map(|name| folder.path().join(name));
    Merge::new(inputs()).write(&merged).unwrap();
    let result = Rewrite::new(inputs())
        .rule(wireframe)
        .write(&rewritten)
        .unwrap();
    assert_eq!((result.changed, result.unchanged), (50, 0));

    let [old, new] = [&merged, &rewritten].map(|path| Archive::open(path).unwrap());
    let position = |path, label: &str| labels(path).iter().position(|it| it == label).unwrap();
    for recipe in old.recipes().unwrap() {
        let key = wireframe(&recipe, old.description(&recipe).unwrap())
            .unwrap()
            .key();
        let successor = new.recipe(key).unwrap().unwrap();
        let notes = |it: &Recipe| {
            (
                it.tags().to_vec(),
                it.runs(),
                it.first_use(),
                it.last_used(),
            )
        };
        assert_eq!(notes(&successor), notes(&recipe));
        // Recipes of one rank are in the order of their keys.
        let [before, after] = [&merged, &rewritten].map(|path| position(path, recipe.label()));
        assert!(before.abs_diff(after) <= 1, "{before} to {after}");
    }
    drop((old, new));

    let solid = |_: &Recipe, old: Description| Ok(old.with(|it| it.wireframe = false).unwrap());
    Rewrite::new([&rewritten])
        .rule(solid)
        .write(&rewritten)
        .unwrap();
    assert!(fs::read(rewritten).unwrap() == fs::read(merged).unwrap());
}

#[test]
fn recipes_that_become_equal_are_joined_and_those_refused_are_named() {
    let (inputs, folder) = ([recording([1, 2]), recording([3])], TempDir::new().unwrap());
    let rule = |_: &Recipe, old: Description| match old == material(2) {
        true => Err("it is odd".to_owned()),
        false => Ok(material(1)),
    };
    let seed = folder.path().join("seed");
    let rewrite = Rewrite::new(inputs.iter().map(TempDir::path));
    let result = rewrite.rule::<SimulatedState>(rule).write(&seed).unwrap();
    assert_eq!((result.changed, result.unchanged), (1, 1));
    let [left_out] = result.left_out.try_into().unwrap();
    assert_eq!(left_out.recipe.key(), material(2).key());
    assert_eq!(left_out.reason, "it is odd");
    let [joined] = Archive::open(seed)
        .unwrap()
        .recipes()
        .unwrap()
        .try_into()
        .unwrap();
    assert_eq!((joined.key(), joined.runs()), (material(1).key(), 2));
}

#[test]
fn what_followed_a_removed_recipe_keeps_its_place() {
    let save = (50..55).chain(100..120);
    let (recordings, folder) = ([recording(0..60), recording(save)], TempDir::new().unwrap());
    let inputs = || recordings.iter().map(TempDir::path);
    let [merged, rewritten] = ["merged", "rewritten"].map(|name| folder.path().join(name));
    let removed = [material(54), material(100), material(101)];
    let rule = |recipe: &Recipe, old: Description| {
        if removed.contains(&old) {
            return Err("it is gone".to_owned());
        }
        wireframe(recipe, old)
    };
    Merge::new(inputs()).write(&merged).unwrap();
    Rewrite::new(inputs()).rule(rule).write(&rewritten).unwrap();
    assert_eq!(labels(&rewritten)[..54], labels(&merged)[..54]);

    // The shader of materials 100 to 109.
    let mut shaders = Archive::open(&merged).unwrap().shaders().unwrap();
    shaders.retain(|&shader| shader != material(100).state().shader.key());
    let pruned = Prune::new().only_shaders(shaders).run(&merged).unwrap();
    assert_eq!(pruned.removed.len(), 10);
    assert_eq!(labels(&merged)[..54], labels(&rewritten)[..54]);
}
