//! The program's devices, each with its cache.

use std::sync::Arc;

use hitchless_d3d12::hooked::{self, References, is_own_call, own_call};
use hitchless_d3d12::{D3d12, Transparent};
use hitchless_guest::Guest;
use parking_lot::RwLock;
use windows::Win32::Graphics::Direct3D12::{
    ID3D12Device, ID3D12Device1, ID3D12Device2, ID3D12Device5, ID3D12Device7, ID3D12DeviceChild,
};
use windows::core::Interface;

use crate::hook::Raw;

static DEVICES: RwLock<Vec<Arc<Device>>> = RwLock::new(Vec::new());

pub(crate) struct Device {
    /// Of each interface that has a hook. They need not be equal.
    addresses: [Option<usize>; 5],
    references: Arc<References>,
    /// `None` once it is closed.
    open: RwLock<Option<Open>>,
}

/// The cache goes before the device.
struct Open {
    guest: Guest<D3d12>,
    device: ID3D12Device,
}

impl Device {
    /// Opens the cache of a device that is not listed, and lists it.
    pub fn open(device: ID3D12Device) {
        fn address<I: Interface>(device: &ID3D12Device) -> Option<usize> {
            Some(device.cast::<I>().ok()?.as_raw().addr())
        }
        let addresses = [
            Some(device.as_raw().addr()),
            address::<ID3D12Device1>(&device),
            address::<ID3D12Device2>(&device),
            address::<ID3D12Device5>(&device),
            address::<ID3D12Device7>(&device),
        ];
        let references = Arc::default();
        let backend = || hooked::backend(&device, &references).map_err(|error| error.to_string());
        let guest = Guest::open(backend);
        DEVICES.write().push(Arc::new(Self {
            addresses,
            references,
            open: RwLock::new(Some(Open { guest, device })),
        }));
    }

    pub fn all() -> Vec<Arc<Self>> {
        DEVICES.read_recursive().clone()
    }

    pub fn at(address: Raw) -> Option<Arc<Self>> {
        let (devices, address) = (DEVICES.read_recursive(), Some(address.addr()));
        let mut devices = devices.iter();
        devices.find(|it| it.addresses.contains(&address)).cloned()
    }

    /// The device that a hook was called on, if the call is the program's.
    pub fn called(this: Raw) -> Option<Arc<Self>> {
        if is_own_call() { None } else { Self::at(this) }
    }

    /// The same, for a hook on one of its children.
    pub fn of(child: &ID3D12DeviceChild) -> Option<Arc<Self>> {
        Self::found_by(|| {
            let mut device = None;
            // SAFETY: the output is a live `Option` of an interface.
            unsafe { child.GetDevice(&mut device) }.ok().and(device)
        })
    }

    /// The device that `find` gives, if the call is the program's.
    pub fn found_by(find: impl FnOnce() -> Option<ID3D12Device>) -> Option<Arc<Self>> {
        if is_own_call() {
            return None;
        }
        own_call(|| Self::at(find()?.as_raw()))
    }

    /// Runs `work` unless the device is closed. Hooks pass on the calls that it makes.
    pub fn with_guest<T>(&self, work: impl FnOnce(&Guest<D3d12>) -> T) -> Option<T> {
        let open = self.open.read_recursive();
        open.as_ref().map(|open| own_call(|| work(&open.guest)))
    }

    /// Runs `work` if there is a cache.
    pub fn with_calls<T>(&self, work: impl FnOnce(Transparent<'_>) -> T) -> Option<T> {
        self.with_guest(|guest| guest.with_cache(|cache| work(Transparent::new(cache))))?
    }

    /// The count that `read` gives, less the references of Hitchless. It is too high for the moment
    /// that a worker is taking or releasing one. It never leaves out one on the device itself.
    pub fn programs_references(&self, read: impl FnOnce() -> u32) -> u32 {
        self.references.subtract_from(read).saturating_sub(1)
    }

    /// Whether it is open, and held by nothing of the program's.
    pub fn is_abandoned(&self) -> bool {
        let open = self.open.read_recursive();
        open.as_ref().is_some_and(|open| {
            let count = || own_call(|| release(open.device.clone()));
            self.programs_references(count) == 0
        })
    }

    /// Saves and closes the cache, releases the device, and returns the count that is left.
    pub fn close(self: &Arc<Self>) -> u32 {
        DEVICES.write().retain(|other| !Arc::ptr_eq(other, self));
        let Some(Open { guest, device }) = self.open.write().take() else {
            return 0;
        };
        drop(guest);
        // Under the loader lock the cache is left in memory, with its references.
        self.references.subtract_from(|| release(device))
    }
}

fn release(device: ID3D12Device) -> u32 {
    let release = windows::core::IUnknown::vtable((&device).into()).Release;
    // SAFETY: the reference is given up.
    unsafe { release(device.into_raw()) }
}
