//! Every field survives a State Object Database.

use super::dice::Dice;
use super::states::random_state;
use crate::{Description, sodb};

#[test]
fn random_states_keep_their_keys() {
    let state = |seed| random_state(&mut Dice::new(seed)).build().unwrap();
    let all = Vec::from_iter((0..400).map(|seed| (seed.to_string(), state(seed))));
    let has_gap = |(_, description): &(String, Description)| {
        let output = description.state().stream_output.as_ref();
        output.is_some_and(|output| output.entries.iter().any(|entry| entry.semantic.is_none()))
    };
    let (with_gaps, carried): (Vec<_>, Vec<_>) = all.iter().cloned().partition(has_gap);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("random.sodb");
    let game = sodb::Application::new("game.exe", "Game");
    let exported = sodb::export(&path, &game, all.into_iter().map(Ok::<_, sodb::Error>)).unwrap();
    assert_eq!(exported.skipped.len(), with_gaps.len());
    let imported = sodb::import(&path).unwrap();
    assert_eq!(
        (imported.skipped, exported.pipelines),
        (vec![], carried.len())
    );
    for (read, written) in imported.pipelines.iter().zip(&carried) {
        assert_eq!(read, written);
    }
    assert_eq!(imported.pipelines.len(), carried.len());
}
