//! The stored form: golden keys, round trips and noise.

use hitchless::Part;
use hitchless_vulkan::{Description, Shader, variants};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::canonical::seeded;
use crate::fixtures::*;

#[test]
fn keys_never_change() {
    let mut descriptions = assortment();
    let variant = variants::alpha_blend().then(&variants::msaa(4));
    descriptions.push(variant.apply(&descriptions[0]).unwrap());
    descriptions.push(mesh().build().unwrap());
    let keys = Vec::from_iter(descriptions.iter().map(|it| it.key().to_string()));
    assert_eq!(
        keys,
        [
            "a3f853960c6048d37c767b1f6927e83b",
            "0efa02970d5eaa30a241d8cf60549075",
            "60668bd268a5325b2b8419e15dfe2a06",
            "bd096d9fe19e02762661d1a3d30f2f3c",
            "5974ccb298bc1281c861d6e25f452ad0",
            "489ff20cfe41a02d5a2bb26adef736b9",
            "07c4dce79f0dd7deae7c21c39990d83e"
        ]
    );
}

#[test]
fn descriptions_survive_the_stored_form() {
    for description in assortment() {
        let read = Description::from_bytes(&description.to_bytes(), &description.parts()).unwrap();
        assert_eq!(read.key(), description.key());
        assert_eq!(read.fields(), description.fields());
    }
}

#[test]
fn fields_use_vulkans_names() {
    let fields = triangles().build().unwrap().fields();
    let value = |path| &*fields.iter().find(|it| it.path == path).unwrap().value;
    assert_eq!(value("targets.color_formats[0]"), "R8G8B8A8_UNORM");
    assert_eq!(value("rasterization.cull_mode"), "NONE");
    assert_eq!(value("layout.push_constants[0].size"), "16");
}

#[test]
fn byte_order_does_not_change_a_shader() {
    let swapped = VERTEX.chunks(4).flat_map(|word| word.iter().rev().copied());
    assert_eq!(
        Shader::new(Vec::from_iter(swapped)).unwrap(),
        shader(VERTEX)
    );
}

#[test]
fn a_shader_cut_anywhere_is_refused() {
    for length in 0..FRAGMENT.len() {
        let entries = Shader::new(&FRAGMENT[..length])
            .map(|shader| shader.entry_points(TINT.stage_flags).count());
        assert!(matches!(entries, Err(_) | Ok(0)), "{length} bytes passed");
    }
}

fn damage(mut bytes: Vec<u8>, edits: &[(Index, u8)]) -> Vec<u8> {
    for (at, value) in edits {
        *at.get_mut(&mut bytes) = *value;
    }
    bytes
}

/// The stored form of `description` with one part damaged, and its key corrected to match.
fn with_damaged_part(
    description: &Description,
    which: Index,
    edits: &[(Index, u8)],
) -> (Vec<u8>, Vec<Part>) {
    let (mut bytes, mut parts) = (description.to_bytes(), description.parts());
    let part = which.get_mut(&mut parts);
    let at = bytes
        .windows(16)
        .position(|key| key == part.key().to_bytes());
    let contents = damage(part.bytes().to_vec(), edits);
    *part = match part.kind() {
        hitchless::PartKind::Shader => Part::shader(contents),
        _ => Part::layout(contents),
    };
    bytes[at.unwrap()..][..16].copy_from_slice(&part.key().to_bytes());
    (bytes, parts)
}

#[test]
fn damaged_recipes_are_refused_or_are_valid_descriptions() {
    let descriptions = assortment();
    let byte = prop_oneof![0..8_u8, any::<u8>()];
    let edits = prop::collection::vec((any::<Index>(), byte), 1..4);
    let inputs = (any::<Index>(), any::<Option<Index>>(), edits);
    let result = seeded(4000).run(&inputs, |(which, part, edits)| {
        let original = which.get(&descriptions);
        let (bytes, parts) = match part {
            Some(part) => with_damaged_part(original, part, &edits),
            None => (damage(original.to_bytes(), &edits), original.parts()),
        };
        if let Ok(read) = Description::from_bytes(&bytes, &parts) {
            let again = Description::from_bytes(&read.to_bytes(), &read.parts());
            prop_assert_eq!(again.map(|it| it.key()), Ok(read.key()));
            // `ash` prints a value that has no name as a number.
            for field in read.fields() {
                let is_enum = [
                    "format",
                    "_op",
                    "_mode",
                    "_type",
                    "_blend_factor",
                    "topology",
                ]
                .iter()
                .any(|end| field.path.ends_with(end));
                let is_number = field.value.parse::<i64>().is_ok();
                prop_assert!(!(is_enum && is_number), "{field:?}");
            }
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn noise_is_never_a_description() {
    let parts = fill(1).parts();
    let noise = prop::collection::vec(prop_oneof![0..16_u8, any::<u8>()], 0..200);
    let result = seeded(2000).run(&noise, |bytes| {
        prop_assert!(Description::from_bytes(&bytes, &parts).is_err());
        Ok(())
    });
    result.unwrap();
}
