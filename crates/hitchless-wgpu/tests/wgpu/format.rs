//! The stored form: golden keys, round trips and noise.

use hitchless::Part;
use hitchless::backend::State;
use hitchless_wgpu::{Description, PipelineState, variants};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::fixtures::*;

#[test]
fn keys_never_change() {
    let keys = Vec::from_iter(assortment().iter().map(|it| it.key().to_string()));
    assert_eq!(
        keys,
        [
            "b3f819c0524cc562ad0f6c754d34b15f",
            "43d5f4bb957a69499bc6588468fb603a",
            "fbdaf296fc4de905c6f8245a9947a9cb",
            "49c2505e19347cfdf0a3338d1c2cf395",
            "a9a2f134dd2702090d6f944e6547625f"
        ]
    );
}

fn key_of(description: &[u8]) -> String {
    use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};
    format!("{:032x}", xxh3_128_with_seed(description, xxh3_64(b"wgpu")))
}

/// Release 0.1 stored WGSL as it was given. Nothing else of its bytes differs from today's.
#[test]
fn what_release_0_1_stored_becomes_todays_description() {
    let old_keys = [
        "60b18d97f6bf1cb54c09d019a2377ad0",
        "f1c132ed6b323c204f98d3405599c1da",
        "5a07cee98532893791612bec25855d02",
        "5419ccccbbba3dce237d18f8fc1c2111",
        "567cabb9b9e65032395d7850c7ae6326",
    ];
    let given = [&SCENE.replace('\r', ""), MULTIPLY].map(|it| Part::shader(it.as_bytes()));
    for (description, old_key) in assortment().into_iter().zip(old_keys) {
        let mut bytes = description.to_bytes();
        for part in &given {
            let today = PipelineState::canonical_shader(part).key().to_bytes();
            while let Some(at) = bytes.windows(16).position(|it| it == today) {
                bytes[at..at + 16].copy_from_slice(&part.key().to_bytes());
            }
        }
        assert_eq!(key_of(&bytes), old_key);
        let parts = [&description.parts(), &given[..]].concat();
        assert_eq!(
            Description::from_bytes(&bytes, &parts).unwrap(),
            description
        );
    }
}

#[test]
fn descriptions_survive_the_stored_form() {
    for description in assortment() {
        let read = Description::from_bytes(&description.to_bytes(), &description.parts()).unwrap();
        assert_eq!(read.state(), description.state());
        assert_eq!(read.fields(), description.fields());
        let layouts =
            [&read, &description].map(|it| it.state().layout.as_ref().map(|it| it.bind_groups()));
        assert_eq!(layouts[0], layouts[1]);
    }
}

#[test]
fn fields_use_wgpus_names() {
    let fields = red().fields();
    let value = |path| &*fields.iter().find(|it| it.path == path).unwrap().value;
    assert_eq!(value("targets[0].format"), "Rgba8Unorm");
    assert_eq!(value("primitive.topology"), "TriangleList");
    assert_eq!(value("fragment.constants.RED"), "1.0");
    assert_eq!(value("layout.bind_groups[0][0].visibility"), "FRAGMENT");
}

fn damage(mut bytes: Vec<u8>, edits: &[(Index, u8)]) -> Vec<u8> {
    for (at, value) in edits {
        *at.get_mut(&mut bytes) = *value;
    }
    bytes
}

/// Whatever decodes is canonical, can be shown and varied, and can stand in for itself.
fn check(bytes: &[u8], parts: &[Part]) {
    let Ok(description) = Description::from_bytes(bytes, parts) else {
        return;
    };
    let again = Description::from_bytes(&description.to_bytes(), &description.parts());
    assert_eq!(again.unwrap(), description);
    assert!(!description.fields().is_empty());
    assert_eq!(
        description.state().check_fallback(description.state()),
        Ok(())
    );
    drop(
        variants::alpha_blend()
            .then(&variants::msaa(4))
            .apply(&description),
    );
}

fn edits() -> impl Strategy<Value = Vec<(Index, u8)>> {
    // Most valid bytes are small, so those get further into the decoder.
    prop::collection::vec((any::<Index>(), prop_oneof![0..12_u8, any::<u8>()]), 1..4)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_recipe_never_panics(which: Index, edits in edits(), end: Index) {
        let description = which.get(&assortment()).clone();
        let bytes = damage(description.to_bytes(), &edits);
        check(&bytes, &description.parts());
        check(&bytes[..end.index(bytes.len())], &description.parts());
    }

    #[test]
    fn a_damaged_shader_or_layout_never_panics(which: Index, part: Index, edits in edits(), is_layout: bool) {
        let description = which.get(&assortment()).clone();
        let (mut bytes, mut parts) = (description.to_bytes(), description.parts());
        let old = part.get(&parts).clone();
        let contents = damage(old.bytes().to_vec(), &edits);
        let new = if is_layout { Part::layout(contents) } else { Part::shader(contents) };
        let at = bytes.windows(16).position(|it| it == old.key().to_bytes()).unwrap();
        bytes[at..at + 16].copy_from_slice(&new.key().to_bytes());
        parts.push(new);
        check(&bytes, &parts);
    }
}
