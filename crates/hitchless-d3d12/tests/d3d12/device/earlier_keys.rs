//! Recipes whose keys an earlier release made, before canonical descriptions went as far.

use hitchless::backend::State;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::tools::{self, Archive, Merge};
use hitchless::{Cache, Incompatible, InvalidDescription};
use hitchless_d3d12::{D3d12, Part, PipelineState, RootSignature, Stage};

use super::real_device;
use crate::fixtures::{bytes, draw, shader};

/// A state that is stored as it is.
#[derive(Debug, Clone)]
struct Unchanged(PipelineState);

impl Encode<Self> for Unchanged {
    fn encode(&self, out: &mut Encoder) {
        self.0.encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        PipelineState::decode(input).map(Self)
    }

    fn list(&self, out: &mut FieldList) {
        self.0.list(out);
    }
}

impl State for Unchanged {
    const API: &'static str = PipelineState::API;

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        Ok(())
    }

    fn check_fallback(&self, fallback: &Self) -> Result<(), Incompatible> {
        self.0.check_fallback(&fallback.0)
    }

    fn check_replacement(&self, replacement: &Self) -> Result<(), Incompatible> {
        self.0.check_replacement(&replacement.0)
    }
}

#[test]
fn recipes_with_a_repeated_root_signature_or_a_whole_shader_as_one_still_warm_their_requests() {
    let canonical = draw().build().unwrap().state().clone();
    let whole_shader = RootSignature::Serialized(Part::layout(bytes!("draw.embedded.dxbc")));
    let states = [
        (canonical.clone()).shader(Stage::Vertex, &shader!("draw.embedded.dxbc")),
        canonical.root_signature(&whole_shader),
    ];
    let earlier = (states.clone()).map(|it| hitchless::Description::new(Unchanged(it)).unwrap());
    let today = states.map(|state| state.build().unwrap());
    assert!((earlier.iter().zip(&today)).all(|(old, new)| old.key() != new.key()));

    let folder = tempfile::tempdir().unwrap();
    let [tester, seed, player] = ["tester", "seed", "player"].map(|it| folder.path().join(it));
    tools::import(&tester, earlier).unwrap();
    Merge::new([&tester]).write(&seed).unwrap();
    assert!(tools::verify(&seed).unwrap().problems.is_empty());
    let archive = Archive::open(&seed).unwrap();
    let read = |recipe| archive.description::<PipelineState>(recipe).unwrap();
    assert_eq!(
        Vec::from_iter(archive.recipes().unwrap().iter().map(read)),
        today
    );

    for directory in [&tester, &tester, &player, &player] {
        let builder = Cache::builder(D3d12::new(real_device()).unwrap());
        let cache = builder.directory(directory).seed(&seed).open().unwrap();
        assert_eq!(cache.warm_up().wait().failed, 0);
        for description in &today {
            cache.request(description.clone()).wait().unwrap();
        }
        let statistics = cache.statistics();
        let created = statistics.compiled + statistics.loaded;
        assert_eq!([created, statistics.hits, statistics.misses], [2, 2, 0]);
    }
}
