//! Descriptions of state objects.

use std::collections::HashSet;

use hitchless::backend::State;
use hitchless_d3d12::state_object::{Export, HitGroup, Scope, Setting, StateObject};
use hitchless_d3d12::{Description, Kind, Part};

use crate::fixtures::{compute, shader, state_objects};

fn changed(description: &Description, change: impl FnOnce(&mut StateObject)) -> Description {
    (description.with(|state| change(state.state_object.as_mut().unwrap()))).unwrap()
}

#[test]
fn their_keys_never_change() {
    let keys = state_objects().map(|it| it.key().to_string());
    assert_eq!(
        keys,
        [
            "84302097d749d17987d27277c7f56bef",
            "a5077ea7500a2d63c210fe52d751ac78",
            "677673f43d9f4476a099ae79eee11a30"
        ]
    );
}

#[test]
fn they_come_back_from_their_stored_form_with_what_they_are_linked_from() {
    let [collection, pipeline, addition] = state_objects();
    let stored = Description::from_bytes(&addition.to_bytes(), &addition.parts()).unwrap();
    assert_eq!(stored.state(), addition.state());
    assert_eq!(
        stored.state().dependencies(),
        [pipeline.clone(), collection.clone()]
    );
    let kinds = [collection, pipeline].map(|it| it.state().kind());
    assert_eq!(kinds, [Kind::Collection, Kind::RayTracing]);
}

#[test]
fn the_order_of_subobjects_and_exports_has_no_effect() {
    for description in state_objects() {
        let reversed = changed(&description, |object| {
            object.libraries.reverse();
            object.hit_groups.reverse();
            object.associations.reverse();
            for association in &mut object.associations {
                if let Scope::Exports(names) = &mut association.scope {
                    names.reverse();
                }
            }
        });
        assert_eq!(reversed, description);
    }
}

#[test]
fn every_value_is_part_of_the_key() {
    let [collection, ..] = state_objects();
    let changes: [fn(&mut StateObject); 12] = [
        |_| {},
        |it| it.is_collection = false,
        |it| it.libraries[0].bytecode = Part::shader([1]),
        |it| it.libraries[0].exports.clear(),
        |it| it.libraries[0].exports[0].renames = Some("other".into()),
        |it| it.hit_groups[0].is_procedural ^= true,
        |it| it.hit_groups[0].name.make_ascii_uppercase(),
        |it| it.hit_groups[1].any_hit = None,
        |it| it.hit_groups[1].closest_hit = None,
        |it| it.associations[0].scope = Scope::Default,
        |it| it.associations[0].scope = Scope::Declared,
        |it| it.associations[0].setting = Setting::GlobalRootSignature(Part::layout([1])),
    ];
    let keys = HashSet::from(changes.map(|change| changed(&collection, change).key()));
    assert_eq!(keys.len(), changes.len());
}

#[test]
fn what_cannot_be_a_state_object_is_refused_with_the_reason() {
    let [collection, pipeline, _] = state_objects();
    let rays = || StateObject::pipeline().library(&shader!("rays.dxil"), []);
    let long = "a".repeat(4097);
    for (object, words) in [
        (StateObject::pipeline(), "no library"),
        (rays().link(&pipeline, []), "is no collection"),
        (StateObject::addition(&collection), "the parent"),
        (
            StateObject::addition(&compute().build().unwrap()),
            "the parent",
        ),
        (rays().hit_group(HitGroup::triangles("a\0")), "not a name"),
        (rays().link(&collection, [Export::new(long)]), "4096"),
        (
            rays().setting(Setting::LocalRootSignature(Part::shader([1]))),
            "Part::layout",
        ),
    ] {
        let error = object.build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn the_longest_chain_of_additions_can_be_read_back() {
    let [collection, ..] = state_objects();
    let plain = StateObject::pipeline().library(&shader!("rays.dxil"), []);
    let linked = StateObject::pipeline().link(&collection, []);
    for (first, additions) in [(plain, 26), (linked, 24)] {
        let grow = |parent: &Description| StateObject::addition(parent).build().ok();
        let chain = Vec::from_iter(std::iter::successors(first.build().ok(), grow));
        assert_eq!(chain.len(), 1 + additions);
        let last = chain.last().unwrap();
        let stored = Description::from_bytes(&last.to_bytes(), &last.parts());
        assert_eq!(&stored.unwrap(), last);
    }
}

#[test]
fn a_stand_in_has_the_same_global_root_signatures_and_no_new_local_one() {
    let rays = |global: u8, locals: &[u8]| {
        let mut collection = StateObject::collection().library(&shader!("rays.dxil"), []);
        for &local in locals {
            let setting = Setting::LocalRootSignature(Part::layout([local]));
            collection = collection.associate(setting, [local.to_string()]);
        }
        let pipeline = StateObject::pipeline().link(&collection.build().unwrap(), []);
        let global = Setting::GlobalRootSignature(Part::layout([global]));
        pipeline.setting(global).build().unwrap()
    };
    let wanted = rays(1, &[2, 3]);
    let check = |offered: Description| {
        let checked = wanted.state().check_replacement(offered.state());
        checked.map_err(|error| error.to_string())
    };
    assert_eq!(check(rays(1, &[3])), Ok(()));
    assert!(check(rays(4, &[2, 3])).unwrap_err().contains("global"));
    assert!(check(rays(1, &[2, 4])).unwrap_err().contains("local"));
}
