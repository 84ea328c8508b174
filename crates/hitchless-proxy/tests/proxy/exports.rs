//! The DLL stands in for the system's under every name and ordinal.

use std::ptr;

use windows::Win32::Foundation::HMODULE;
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows::core::{Interface, PCSTR, w};

use crate::rig::{Rig, say};

const NAMES: &str = "GetBehaviorValue D3D12CreateDevice D3D12GetDebugInterface \
    SetAppCompatStringPointer D3D12CoreCreateLayeredDevice D3D12CoreGetLayeredDeviceSize \
    D3D12CoreRegisterLayers D3D12CreateRootSignatureDeserializer \
    D3D12CreateVersionedRootSignatureDeserializer D3D12DeviceRemovedExtendedData \
    D3D12EnableExperimentalFeatures D3D12GetInterface D3D12PIXEventsReplaceBlock \
    D3D12PIXGetThreadInfo D3D12PIXNotifyWakeFromFenceSignal D3D12PIXReportCounter \
    D3D12SerializeRootSignature D3D12SerializeVersionedRootSignature";

fn address(module: HMODULE, name: *const u8) -> Option<usize> {
    unsafe { GetProcAddress(module, PCSTR(name)) }.map(|export| export as usize)
}

#[test]
fn every_export_has_its_name_and_ordinal() {
    let rig = Rig::new(|| {
        let dll = unsafe { GetModuleHandleW(w!("d3d12.dll")) }.unwrap();
        let by_ordinal = |ordinal| address(dll, ptr::without_provenance(ordinal));
        for (name, ordinal) in NAMES.split(' ').zip(100..) {
            let by_name = address(dll, format!("{name}\0").as_ptr());
            assert!(
                by_name.is_some() && by_name == by_ordinal(ordinal),
                "{name}"
            );
        }
        say!("{}", by_ordinal(99).is_some());
    });
    assert_eq!(rig.run(0).said, ["true"]);
}

#[test]
fn forwarded_calls_get_their_arguments_and_give_their_results() {
    let rig = Rig::new(|| unsafe {
        let desc = D3D12_ROOT_SIGNATURE_DESC {
            Flags: D3D12_ROOT_SIGNATURE_FLAG_ALLOW_STREAM_OUTPUT,
            ..Default::default()
        };
        let (mut blob, mut reader) = (None, ptr::null_mut());
        D3D12SerializeRootSignature(&desc, D3D_ROOT_SIGNATURE_VERSION_1, &mut blob, None).unwrap();
        let (blob, iid) = (blob.unwrap(), &ID3D12RootSignatureDeserializer::IID);
        let (bytes, size) = (blob.GetBufferPointer(), blob.GetBufferSize());
        let cut = D3D12CreateRootSignatureDeserializer(bytes, size / 2, iid, &mut reader);
        D3D12CreateRootSignatureDeserializer(bytes, size, iid, &mut reader).unwrap();
        let reader = ID3D12RootSignatureDeserializer::from_raw(reader);
        let flags = (*reader.GetRootSignatureDesc()).Flags;
        say!("{} {:?}", flags.0, cut.map_err(|error| error.code().0));
    });
    assert_eq!(rig.run(0).said, ["64 Err(-2147024809)"]);
}
