//! The stored form of descriptions.

use hitchless::backend::State;
use hitchless::encoding::Shared;
use hitchless::{Description, Incompatible, InvalidDescription, Part, encode_enum, encode_record};
use hitchless_simulated::material;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

#[derive(Debug, Clone, PartialEq)]
enum Cull {
    None,
    Back,
}

#[derive(Debug, Clone, PartialEq)]
struct Everything {
    cull: Cull,
    numbers: [u64; 3],
    bias: i32,
    names: Vec<Option<String>>,
    layout: Shared<Vec<Part>>,
    added_later: Option<f32>,
}

encode_enum!(Everything, Cull { 0 => None, 1 => Back });
encode_record!(Everything, Everything {
    1 => cull, 2 => numbers, 3 => bias, 4 => names, 5 => layout, 9 => added_later,
});

impl State for Everything {
    const API: &'static str = "test";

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

fn sample() -> Description<Everything> {
    let state = Everything {
        cull: Cull::Back,
        numbers: [0, 0x0102, 0],
        bias: 0,
        names: vec![None, Some("a".into())],
        layout: Shared::new::<Everything>(vec![Part::shader(*b"code")]),
        added_later: None,
    };
    Description::new(state).unwrap()
}

#[test]
fn the_bytes_and_keys_are_as_documented() {
    let description = sample();
    let layout = description.state().layout.key().to_bytes();
    let fields: &[u8] = &[1, 1, 1, 2, 4, 0, 2, 2, 1, 4, 4, 0, 2, 1, b'a', 5, 16];
    assert_eq!(description.to_bytes(), [fields, &layout].concat());
    assert_eq!(
        description.key().to_string(),
        "90d9f52ecef59ab7d089893849450947"
    );
    assert_eq!(
        material(1).key().to_string(),
        "fb765f6236ebac049aee845b8f410554"
    );
}

#[test]
fn unknown_fields_values_and_parts_are_named() {
    let (bytes, parts) = (sample().to_bytes(), sample().parts());
    let error = |bytes: &[u8], parts| {
        let decoded = Description::<Everything>::from_bytes(bytes, parts);
        decoded.unwrap_err().to_string()
    };
    assert!(error(&[&bytes[..], &[10, 1, 1]].concat(), &parts).starts_with("field 10 is unknown"));
    assert_eq!(error(&[1, 1, 7], &parts), "cull: 7 is not a known Cull");
    assert!(error(&bytes, &parts[..1]).starts_with("layout: shader or layout"));
}

#[test]
fn fields_are_listed_by_path() {
    let fields = sample().fields();
    let lines: Vec<_> = fields
        .iter()
        .map(|f| format!("{}={}", f.path, f.value))
        .collect();
    assert_eq!(lines[..3], ["cull=Back", "numbers[0]=0", "numbers[1]=258"]);
    assert_eq!(lines[5], "names[1]=a");
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_value_comes_back(
        numbers in [0..=u64::MAX, 0..=1, 0..=300],
        bias: i32,
        names in prop::collection::vec(prop::option::of(".{0,200}"), 0..5),
    ) {
        let description = sample().with(|state| {
            (state.numbers, state.bias, state.names) = (numbers, bias, names);
        }).unwrap();
        let decoded = Description::<Everything>::from_bytes(&description.to_bytes(), &description.parts());
        let decoded = decoded.unwrap();
        prop_assert_eq!(decoded.state(), description.state());
    }

    #[test]
    fn a_changed_byte_is_refused_or_gives_another_key(at: prop::sample::Index, flip in 1..=255u8) {
        let mut bytes = sample().to_bytes();
        *at.get_mut(&mut bytes) ^= flip;
        let decoded = Description::<Everything>::from_bytes(&bytes, &sample().parts());
        prop_assert_ne!(decoded.ok(), Some(sample()));
    }
}
