//! Fossilize's archives, written here as its own recorder spells them.

use ash::vk;
use hitchless::backend::DeviceRecord;
use hitchless_vulkan::foz::{self, ArchiveError, Exporter, Imported};
use hitchless_vulkan::{Description, Targets};

use crate::fixtures::*;

fn export(all: &[Description], device: Option<&DeviceRecord>) -> Vec<u8> {
    let mut exporter = Exporter::new(Vec::new(), device).unwrap();
    all.iter().for_each(|it| exporter.add(it).unwrap());
    exporter.into_inner()
}

fn descriptions(imported: &Imported) -> Vec<Description> {
    imported
        .pipelines
        .iter()
        .map(|(_, it)| it.clone())
        .collect()
}

fn skipped(imported: &Imported) -> Vec<String> {
    imported
        .skipped
        .iter()
        .map(|it| format!("{}: {}", it.label, it.reason))
        .collect()
}

pub fn assert_round_trip(all: &[Description]) {
    let (objects, pipelines): (Vec<_>, Vec<_>) = all
        .iter()
        .cloned()
        .partition(|it| it.state().stages.iter().any(|it| it.object.is_some()));
    let imported = foz::import(&export(&pipelines, None)).unwrap();
    let keys = |all: &[Description]| {
        std::collections::BTreeSet::from_iter(all.iter().map(Description::key))
    };
    assert_eq!(skipped(&imported), [""; 0]);
    assert_eq!(keys(&descriptions(&imported)), keys(&pipelines));
    for object in objects {
        assert_fails(
            Exporter::new(Vec::new(), None).unwrap().add(&object),
            "no shader objects",
        );
    }
}

/// Stored plainly and with no checksum, as Fossilize also can.
fn entry(tag: u32, hash: u64, contents: &[u8]) -> Vec<u8> {
    let size = contents.len() as u32;
    let words = [size, 1, 0, size].map(u32::to_le_bytes);
    [
        format!("{tag:024x}{hash:016x}").as_bytes(),
        words.as_flattened(),
        contents,
    ]
    .concat()
}

fn object(tag: u32, section: &str, hash: u64, json: &str) -> Vec<u8> {
    entry(
        tag,
        hash,
        format!(r#"{{"version":6,"{section}":{{"{hash:016x}":{json}}}}}"#).as_bytes(),
    )
}

fn archive(entries: &[Vec<u8>]) -> Vec<u8> {
    [&[foz::MAGIC, &[0, 0, 0, 6]].concat()[..], &entries.concat()].concat()
}

fn module(hash: u64, spirv: &[u8]) -> Vec<u8> {
    // Five digits for each word is wasteful, and valid.
    let digits = |word: &[u8; 4]| {
        let word = u32::from_le_bytes(*word);
        [0, 7, 14, 21, 28]
            .map(|shift| (word >> shift) as u8 & 0x7f | if shift < 28 { 0x80 } else { 0 })
    };
    let words = Vec::from_iter(spirv.as_chunks().0.iter().flat_map(digits));
    let (size, packed) = (spirv.len(), words.len());
    let json = format!(
        r#"{{"version":6,"shaderModules":{{"{hash:016x}":{{"varintOffset":0,"varintSize":{packed},"codeSize":{size},"flags":0}}}}}}"#
    );
    entry(4, hash, &[json.as_bytes(), &[0], &words].concat())
}

const COMPUTE_PIPELINE: &str = r#"{"flags":260,"layout":"0000000000000003","basePipelineHandle":"00000000000000ff",
    "basePipelineIndex":-1,"stage":{"flags":0,"stage":32,"module":"0000000000000004","name":"main",
    "specializationInfo":{"dataSize":4,"data":"BwAAAA==","mapEntries":[{"offset":0,"size":4,"constantID":3}]}}}"#;

/// `fill(7)`, with each entry before what it needs.
fn fill_entries() -> Vec<Vec<u8>> {
    let sampler = r#"{"flags":0,"minFilter":1,"magFilter":1,"maxAnisotropy":NaN,"compareOp":-7,"anisotropyEnable":0,
        "mipmapMode":1,"addressModeU":0,"addressModeV":0,"addressModeW":0,"borderColor":0,
        "unnormalizedCoordinates":0,"compareEnable":0,"mipLodBias":0.0,"minLod":0.0,"maxLod":1000.0}"#;
    let set = r#"{"flags":0,"bindings":[{"descriptorType":7,"descriptorCount":1,"stageFlags":32,"binding":0},
        {"descriptorType":1,"descriptorCount":1,"stageFlags":32,"binding":5,"immutableSamplers":["0000000000000001"]}]}"#;
    let application = r#"{"version":6,"applicationInfo":{"applicationName":"NaN \"game\"","engineName":"e","applicationVersion":2,
        "engineVersion":3,"apiVersion":4206592},"physicalDeviceFeatures":{"robustBufferAccess":1,
        "pNext":[{"sType":1000286000,"robustBufferAccess2":1,"robustImageAccess2":0,"nullDescriptor":1}]}}"#;
    vec![
        object(7, "computePipelines", 7, COMPUTE_PIPELINE),
        object(3, "pipelineLayouts", 3, r#"{"flags":0,"pushConstantRanges":[],"setLayouts":["0000000000000002"]}"#),
        object(2, "setLayouts", 2, set),
        object(1, "samplers", 1, sampler),
        module(4, COMPUTE),
        entry(8, 9, br#"{"version":6,"link":{"application":"0000000000000001","tag":7,"hash":"0000000000000007"}}"#),
        entry(0, 1, application.as_bytes()),
    ]
}

#[test]
fn an_archive_gives_the_descriptions_and_the_device_that_the_application_would() {
    let imported = foz::import(&archive(&fill_entries())).unwrap();
    assert_eq!(skipped(&imported), [""; 0]);
    assert_eq!(
        imported.pipelines,
        [("compute pipeline 0000000000000007".into(), fill(7))]
    );
    let expected = [
        ("VkPhysicalDeviceFeatures", "robustBufferAccess"),
        (
            "VkPhysicalDeviceRobustness2FeaturesKHR",
            "nullDescriptor robustBufferAccess2",
        ),
        ("api_version", "1.3"),
        ("application", "NaN \"game\""),
        ("application_version", "2"),
        ("engine", "e"),
        ("engine_version", "3"),
        ("other_features", "unknown"),
    ];
    assert_eq!(Vec::from_iter(imported.devices[0].iter()), expected);
    let again = foz::import(&export(&[fill(7)], imported.devices.first())).unwrap();
    assert_eq!(again.devices, imported.devices);
}

#[test]
fn what_is_exported_comes_back_in_its_order_with_its_keys() {
    let mut all = assortment();
    let fixed = |state: &mut hitchless_vulkan::PipelineState| {
        (state.viewports, state.scissors) =
            (vec![crate::canvas::VIEWPORT], vec![crate::canvas::AREA]);
        state.dynamic_states = vec![vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE];
    };
    all.extend([mesh(), triangles().with(fixed)].map(|it| it.build().unwrap()));
    assert_eq!(
        descriptions(&foz::import(&export(&all, None)).unwrap()),
        all
    );
    assert!(
        all.iter()
            .any(|it| matches!(it.state().targets, Targets::Subpass(..)))
    );
}

#[test]
fn a_file_cut_off_anywhere_gives_its_whole_entries() {
    let all = [fill(1), fill(2), fill(3)];
    let ends = [1, 2, 3].map(|count| export(&all[..count], None).len());
    let file = export(&all, None);
    for length in 16..=file.len() {
        let imported = foz::import(&file[..length]).unwrap();
        let whole = ends.iter().filter(|&&end| end <= length).count();
        assert_eq!(descriptions(&imported), all[..whole]);
        assert!(
            imported
                .skipped
                .iter()
                .all(|it| it.reason.contains("cut off"))
        );
        if length > ends[0] {
            assert_eq!(imported.skipped.len(), usize::from(!ends.contains(&length)));
        }
    }
    assert_eq!(
        foz::import(&file[..15]).unwrap_err(),
        ArchiveError::NotAnArchive
    );
    let newer = [&file[..15], &[7]].concat();
    assert_fails(foz::import(&newer), "version 7");
}

#[test]
fn damage_to_any_byte_of_an_entry_costs_that_entry_and_is_named() {
    let all = [fill(1), fill(2), fill(3)];
    let [start, end] = [1, 2].map(|count| export(&all[..count], None).len());
    let file = export(&all, None);
    let name = foz::import(&file).unwrap().pipelines[1].0.clone();
    for at in start..end {
        for bit in [1, 0x0f, 0x80] {
            let mut damaged = file.clone();
            damaged[at] ^= bit;
            let imported = foz::import(&damaged).unwrap();
            assert_eq!(
                descriptions(&imported),
                [fill(1), fill(3)],
                "byte {}",
                at - start
            );
            assert_eq!(imported.skipped.len(), 1, "{:?}", imported.skipped);
            assert!(at < start + 48 || imported.skipped[0].label == name);
        }
    }
}

#[test]
fn a_pipeline_that_cannot_be_read_is_skipped_with_the_cause() {
    let with = |from: &str, to: &str| {
        let mut entries = fill_entries();
        assert!(COMPUTE_PIPELINE.contains(from));
        entries[0] = object(
            7,
            "computePipelines",
            7,
            &COMPUTE_PIPELINE.replace(from, to),
        );
        let imported = foz::import(&archive(&entries)).unwrap();
        assert_eq!(imported.pipelines, []);
        skipped(&imported).join("\n")
    };
    for (from, to, expected) in [
        (
            "0000000000000004",
            "0000000000000005",
            "it needs shader module 0000000000000005: it is missing",
        ),
        (
            r#""dataSize":4"#,
            r#""dataSize":4000"#,
            "pData does not fit its type or its count",
        ),
        (
            r#""offset":0"#,
            r#""offset":2"#,
            "constant 3 is not a scalar in its data",
        ),
        (
            r#""flags":260"#,
            r#""flags":4294967296"#,
            "flags is of the wrong type",
        ),
        (
            r#""flags":260"#,
            r#""colour":1"#,
            "has no member \"colour\"",
        ),
        (
            r#""flags":260"#,
            r#""pNext":[{"sType":1234}]"#,
            "has the structure type 1234",
        ),
        (r#""name":"main","#, "", "pName is null"),
        ("{", "[", "it is not JSON"),
    ] {
        let reason = with(from, to);
        assert!(
            reason.starts_with("compute pipeline 0000000000000007: "),
            "{reason}"
        );
        assert!(reason.contains(expected), "{reason}");
    }
}

fn library(hash: u64, needed: &[u64]) -> Vec<u8> {
    let needed = Vec::from_iter(needed.iter().map(|it| format!("{it:016x}")));
    let json = format!(
        r#"{{"flags":2048,"libraryInterface":{{}},"libraryInfo":{{"libraries":{needed:?}}}}}"#
    );
    object(9, "raytracingPipelines", hash, &json)
}

#[test]
fn libraries_that_need_themselves_or_multiply_without_end_are_refused() {
    let imported = foz::import(&archive(&[library(1, &[1])])).unwrap();
    assert!(skipped(&imported)[0].ends_with("it needs itself"));

    let mut entries = vec![library(1, &[])];
    entries.extend((2..60).map(|hash| library(hash, &[hash - 1; 20])));
    let imported = foz::import(&archive(&entries)).unwrap();
    assert_eq!(imported.pipelines.len(), 3);
    assert!(skipped(&imported)[0].contains("more than 8192 libraries"));
}

#[test]
fn a_small_file_cannot_ask_for_much_memory_or_time() {
    let long_name = format!(r#"{{"{}":0}}"#, "x".repeat(100_000));
    let user = r#"{"setLayouts":["0000000000000001"]}"#;
    let entries = [
        object(2, "setLayouts", 1, &long_name),
        object(3, "pipelineLayouts", 2, user),
    ];
    let reasons = skipped(&foz::import(&archive(&entries)).unwrap());
    assert_eq!(
        Vec::from_iter(reasons.iter().map(|it| it.len() < 1000)),
        [true; 2]
    );

    let bindings = format!(r#"{{"bindings":[{}]}}"#, vec!["{}"; 300_000].join(","));
    let imported = foz::import(&archive(&[object(2, "setLayouts", 1, &bindings)])).unwrap();
    assert!(skipped(&imported)[0].ends_with("more than 262144 elements"));

    // A library is charged with all that it is linked from.
    let entries = [
        library(1, &[]),
        library(2, &[1; 1500]),
        library(3, &[2; 1000]),
    ];
    let imported = foz::import(&archive(&entries)).unwrap();
    assert!(skipped(&imported)[0].ends_with("over 128 times its size"));
}
