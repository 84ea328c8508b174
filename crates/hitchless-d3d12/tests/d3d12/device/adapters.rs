//! Choosing adapters and creating devices, on the real implementation.

use hitchless::backend::Backend;
use hitchless_d3d12::*;
use windows::Win32::Graphics::Direct3D::{D3D_FEATURE_LEVEL, D3D_FEATURE_LEVEL_11_0};

use super::real_device;

#[test]
fn every_way_of_naming_an_adapter_gives_its_one_device() {
    let device = real_device();
    let info = device.adapter().info();
    assert_eq!(Adapter::list().unwrap()[0].info(), info);
    for text in [
        "default",
        "0",
        &format!("luid:{:X}", info.luid),
        &info.name.to_uppercase(),
    ] {
        let options = DeviceOptions::new().adapter(text.parse().unwrap());
        assert_eq!(options.probe().unwrap().info(), info);
        assert_eq!(*options.create().unwrap(), **device, "{text}");
    }
    assert!(device.status().is_ok());
    let backend = D3d12::new(device).unwrap();
    assert_eq!(backend.adapter(), Some(info));
    assert!(backend.driver().name().starts_with(&info.name));
}

#[test]
fn hardware_choices_skip_software_adapters() {
    let is_gpu =
        |adapter: &Adapter| !adapter.info().is_software && adapter.supports(D3D_FEATURE_LEVEL_11_0);
    let has_gpu = Adapter::list().unwrap().iter().any(is_gpu);
    for choice in [
        AdapterChoice::Hardware,
        AdapterChoice::HighPerformance,
        AdapterChoice::MinimumPower,
    ] {
        let found = DeviceOptions::new().adapter(choice).probe();
        assert_eq!(found.as_ref().ok().map(is_gpu), has_gpu.then_some(true));
    }
}

#[test]
fn warp_is_software_or_is_reported_absent() {
    match DeviceOptions::new().adapter(AdapterChoice::Warp).probe() {
        Ok(adapter) => assert!(adapter.info().is_software),
        // Wine has none.
        Err(error) => assert!(matches!(&error, Error::NoAdapter(text) if text.contains("WARP"))),
    }
}

#[test]
fn a_choice_that_nothing_fits_lists_what_there_is() {
    let name = &real_device().adapter().info().name;
    for choice in [
        AdapterChoice::Index(99),
        AdapterChoice::Name("no such GPU".into()),
    ] {
        let error = DeviceOptions::new().adapter(choice).create().unwrap_err();
        assert!(
            matches!(&error, Error::NoAdapter(text) if text.contains(name)),
            "{error}"
        );
    }
    let beyond = DeviceOptions::new().feature_level(D3D_FEATURE_LEVEL(0xf000));
    let expected = format!("{name} gives no device of feature level 15.0");
    for error in [beyond.probe().unwrap_err(), beyond.create().unwrap_err()] {
        assert!(error.to_string().contains(&expected), "{error}");
    }
}

#[test]
fn the_debug_layer_is_never_turned_on_under_a_live_device() {
    let device = real_device();
    let error = DeviceOptions::new().debug_layer(true).create().unwrap_err();
    assert!(
        matches!(error, Error::DebugLayerMissing | Error::InvalidArgument(_)),
        "{error}"
    );
    assert!(error.to_string().contains("debug layer"));
    assert!(device.status().is_ok());
}

#[test]
fn choices_print_as_they_parse() {
    for text in [
        "default",
        "hardware",
        "high-performance",
        "minimum-power",
        "warp",
        "luid:1f",
        "2",
        "name:4090",
    ] {
        assert_eq!(text.parse::<AdapterChoice>().unwrap().to_string(), text);
    }
    assert_eq!(
        "WARP".parse::<AdapterChoice>().unwrap(),
        AdapterChoice::Warp
    );
    assert!("luid:xyz".parse::<AdapterChoice>().is_err() && "".parse::<AdapterChoice>().is_err());
}
