//! Input that is past a limit.

use hitchless::backend::State;
use hitchless::tools::{Archive, Merge, import, set_format, verify};
use hitchless::{Description, Incompatible, InvalidDescription, Part, RequestError};
use hitchless::{Format, encode_record, limits};
use hitchless_simulated::{Simulated, material};

use crate::rig::{make, on_disk, open};

#[derive(Debug, Clone, Default)]
struct Elastic {
    shaders: Vec<Part>,
    name: String,
    /// An absent one takes a byte when stored, and a kilobyte in memory.
    tables: Vec<Option<[u64; 128]>>,
}

encode_record!(Elastic, Elastic { 1 => shaders, 2 => name, 3 => tables });

impl State for Elastic {
    const API: &'static str = "elastic";

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        Ok(())
    }

    fn check_fallback(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }

    fn check_replacement(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }
}

#[test]
fn a_description_past_a_limit_is_refused_by_name() {
    let describe = |shaders: usize, name: usize| {
        let shader = |number: usize| Part::shader(number.to_le_bytes());
        let state = Elastic {
            shaders: (0..shaders).map(shader).collect(),
            name: "x".repeat(name),
            ..Elastic::default()
        };
        Description::new(state).map_err(|error| error.to_string())
    };
    // The field's number and length take five bytes.
    let longest = limits::DESCRIPTION_BYTES - 5;
    assert!(describe(limits::PARTS, 0).is_ok() && describe(0, longest).is_ok());
    let too_many = describe(limits::PARTS + 1, 0).unwrap_err();
    assert!(too_many.contains("16385 shaders and layouts, and the limit is 16384"));
    let too_long = describe(0, longest + 1).unwrap_err();
    assert!(too_long.contains("4194305 bytes, and the limit is 4194304"));
}

#[test]
fn a_description_of_thousands_of_shaders_is_stored_but_never_in_format_1() {
    let shaders = (0..5000_u32).map(|number| Part::shader(number.to_le_bytes()));
    let state = Elastic {
        shaders: shaders.clone().chain(shaders).collect(),
        ..Elastic::default()
    };
    let (large, folder) = (
        Description::new(state).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let [cache, seed] = ["cache", "seed"].map(|name| folder.path().join(name));
    set_format(&cache, Format::V1).unwrap();
    let refused = import(&cache, [large.clone()]).unwrap_err();
    assert!(refused.to_string().contains("too large for format 1"));
    set_format(&cache, Format::V2).unwrap();
    import(&cache, [large.clone()]).unwrap();
    Merge::new([&cache]).write(&seed).unwrap();
    let archive = Archive::open(&seed).unwrap();
    let recipe = archive.recipe(large.key()).unwrap().unwrap();
    assert_eq!(recipe.parts().len(), 5000);
    assert!(archive.description(&recipe).unwrap() == large);
}

#[test]
fn a_few_stored_bytes_cannot_ask_for_much_memory() {
    let stored = [vec![3, 0x80, 0x80, 0x04], vec![0; 1 << 16]].concat();
    let error = Description::<Elastic>::from_bytes(&stored, &[]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "tables: decodes to more than 33554432 bytes"
    );
}

#[test]
fn too_many_tags_are_refused() {
    let directory = tempfile::tempdir().unwrap();
    let cache = open(&directory);
    let submit = |tags: usize| {
        let request = cache.request(material(0));
        (0..tags)
            .fold(request, |request, tag| request.tag(tag.to_string()))
            .submit()
    };
    assert!(submit(limits::TAGS).is_ok());
    assert!(matches!(
        submit(limits::TAGS + 1),
        Err(RequestError::TooManyTags(257))
    ));
}

#[test]
fn a_binary_past_the_limit_is_not_kept() {
    let directory = tempfile::tempdir().unwrap();
    let backend = Simulated::default().binary_bytes(limits::BINARY_BYTES + 1);
    let cache = on_disk(&backend, &directory).open().unwrap();
    make(&cache, [0]);
    let error = cache.flush().unwrap_err().to_string();
    assert!(
        error.contains("over the limit of 268435456 bytes"),
        "{error}"
    );
    drop(cache);
    let found = verify(&directory).unwrap();
    assert_eq!(
        (found.recipes, found.binaries, found.problems.len()),
        (1, 0, 0)
    );
}
