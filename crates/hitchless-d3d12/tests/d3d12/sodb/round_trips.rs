//! What an export holds, and that it comes back.

use std::error::Error;

use hitchless_d3d12::sodb::{self, Application};
use hitchless_d3d12::state_object::{Setting, StateObject};
use hitchless_d3d12::{Format, InputElement, StreamOutput, StreamOutputEntry};

use super::{File, pipelines};
use crate::fixtures;

#[test]
fn graphics_compute_and_mesh_pipelines_keep_their_keys_and_labels() {
    let mut pipelines = pipelines();
    let draw = pipelines[0].1.clone();
    for label in ["", "blur", "'); DROP TABLE groups; --", "a\0b\n é"] {
        pipelines.push((label.into(), draw.clone()));
    }
    let file = File::new();
    let exported = file.export(&pipelines);
    assert_eq!((exported.pipelines, exported.skipped), (7, vec![]));

    let bytes = file.bytes();
    let imported = sodb::import(&file).unwrap();
    assert_eq!((imported.pipelines, imported.skipped), (pipelines, vec![]));
    assert!(file.bytes() == bytes && file.is_alone());
}

#[test]
fn the_header_and_application_are_as_specified() {
    let mut game = Application::new("game.exe", "Game");
    game.version = [1, 93, 1, 0];
    game.engine = Some("Engine".into());
    game.engine_version = [0xffff, 3, 0, 7];
    let file = File::new();
    sodb::export::<sodb::Error>(&file, &game, []).unwrap();
    let sql = "SELECT format('%x %d %016x', application_id, user_version, app_version)
               FROM pragma_application_id, pragma_user_version, app_id";
    assert_eq!(file.query(sql), ["d3d50db 2 0001005d00010000"]);
    assert_eq!(sodb::import(&file).unwrap().application, Some(game));
}

#[test]
fn an_export_is_repeatable_and_every_reference_in_it_resolves() {
    let file = File::exported();
    assert!(file.bytes() == File::exported().bytes());
    let dangling = file.query("SELECT parent FROM pragma_foreign_key_check");
    assert_eq!(dangling, [""; 0]);
}

#[test]
fn appended_elements_get_explicit_offsets_so_row_order_does_not_matter() {
    let state = fixtures::draw().input(InputElement::new("TEXCOORD", 0, Format::R16G16_FLOAT));
    let pipelines = vec![("draw".into(), state.build().unwrap())];
    let file = File::new();
    file.export(&pipelines);
    let sql = "SELECT SemanticName || ' ' || AlignedByteOffset FROM input_element_descs ORDER BY 1";
    assert_eq!(file.query(sql), ["COLOR 12", "POSITION 0", "TEXCOORD 28"]);

    let file = file.edit("UPDATE input_layout_to_input_element_associations SET rowid = -rowid");
    assert_eq!(sodb::import(&file).unwrap().pipelines, pipelines);
}

#[test]
fn what_the_schema_cannot_hold_is_named_by_label_or_key() {
    let mut state = fixtures::draw();
    state.stream_output = Some(StreamOutput {
        entries: vec![StreamOutputEntry {
            stream: 0,
            semantic: None,
            semantic_index: 0,
            start_component: 0,
            component_count: 2,
            slot: 0,
        }],
        strides: vec![8],
        rasterized_stream: None,
    });
    let gap = state.build().unwrap();
    let mut all = vec![("sparks".into(), gap.clone()), (String::new(), gap.clone())];
    all.extend(pipelines());
    let file = File::new();
    let exported = file.export(&all);

    assert_eq!(exported.pipelines, 3);
    let labels = Vec::from_iter(exported.skipped.iter().map(|entry| &entry.label));
    assert_eq!(labels, ["sparks", &gap.key().to_string()]);
    assert!(exported.skipped[0].reason.contains("has a gap"));
    assert_eq!(sodb::import(&file).unwrap().pipelines, pipelines());
}

#[test]
fn a_failed_export_leaves_the_old_file_and_nothing_else() {
    let file = File::exported();
    let before = file.bytes();
    let items: [Result<_, Box<dyn Error>>; 2] = [Ok(pipelines().remove(0)), Err("unread".into())];
    let error = sodb::export(&file, &Application::new("a.exe", "A"), items).unwrap_err();
    assert_eq!(error.to_string(), "unread");
    assert!(file.bytes() == before && file.is_alone());
}

#[test]
fn state_objects_keep_their_keys_and_bring_what_they_are_linked_from() {
    let all = Vec::from(fixtures::state_objects().map(|it| ("rays".to_owned(), it)));
    for objects in [all.clone(), all[2..].to_vec()] {
        let file = File::new();
        assert_eq!(file.export(&objects).skipped, []);
        let imported = sodb::import(&file).unwrap();
        assert_eq!((imported.pipelines, imported.skipped), (objects, vec![]));
        let dangling = file.query("SELECT parent FROM pragma_foreign_key_check");
        assert_eq!(dangling, [""; 0]);
        assert_eq!(file.query("SELECT 'one' FROM shader_bytecode"), ["one"]);
    }
}

#[test]
fn a_state_object_that_the_schema_cannot_hold_leaves_no_row() {
    let [collection, ..] = fixtures::state_objects();
    let rays = || StateObject::pipeline().link(&collection, []);
    for (object, words) in [
        (
            rays().associate(Setting::NodeMask(1), ["stone"]),
            "one node mask",
        ),
        (rays().link(&collection, []), "twice"),
    ] {
        let file = File::new();
        let exported = file.export(&vec![("rays".into(), object.build().unwrap())]);
        assert!(exported.skipped[0].reason.contains(words), "{exported:?}");
        assert_eq!(file.query("SELECT 'row' FROM state_objects"), [""; 0]);
    }
}

#[test]
fn a_circle_of_state_objects_is_skipped() {
    let file = File::new();
    file.export(&vec![("rays".into(), fixtures::state_objects()[1].clone())]);
    let file = file.edit("UPDATE state_objects SET AddToStateObjectParent = Key WHERE Type = 3");
    let skipped = sodb::import(&file).unwrap().skipped;
    assert!(skipped[0].reason.contains("nest"), "{skipped:?}");
}

#[test]
fn the_flag_that_disables_cached_blobs_is_kept() {
    let file = File::exported().edit("UPDATE pipeline_states SET Flags = 0x10");
    let imported = sodb::import(&file).unwrap().pipelines;
    assert!(imported[0].1.state().flags.disable_cached_blob);
    file.export(&imported);
    assert_eq!(sodb::import(&file).unwrap().pipelines, imported);
}
