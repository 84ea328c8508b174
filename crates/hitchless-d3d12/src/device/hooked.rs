//! What the drop-in `d3d12.dll` needs to keep the backend out of the program's sight: which calls
//! are the backend's own, and how many of the device's references. It may change with any release.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use windows::Win32::Graphics::Direct3D12::{ID3D12Device, ID3D12Object};
use windows::core::{GUID, IUnknown, implement};

use super::{D3d12, Error, objects};

/// The slot of private data that holds an object's [`Share`].
const SHARE: GUID = GUID::from_u128(0x7c52b0de_41a6_4f0b_9d13_6e8a35c1f472);

thread_local! {
    static IS_OWN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is in [`own_call`], so that a hook should only pass the call on.
pub fn is_own_call() -> bool {
    IS_OWN_CALL.get()
}

/// Marks what `call` does as not the program's.
pub fn own_call<T>(call: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_OWN_CALL.set(self.0);
        }
    }
    let _restore = Restore(IS_OWN_CALL.replace(true));
    call()
}

/// The references that a backend and its objects hold on their device.
///
/// Each is counted after it is taken and uncounted before it is released, so this never says too
/// many.
#[derive(Debug, Default)]
pub struct References {
    taken: AtomicU32,
    released: AtomicU32,
}

impl References {
    /// The device's count as `read` gives it, less these references.
    pub fn subtract_from(&self, read: impl FnOnce() -> u32) -> u32 {
        // In this order, so that what a worker does meanwhile is not subtracted.
        let taken = self.taken.load(SeqCst);
        let count = read();
        let held = taken.wrapping_sub(self.released.load(SeqCst));
        count.saturating_sub(held.cast_signed().max(0).cast_unsigned())
    }

    /// Counts the reference that a child of the device holds, until it is destroyed or given away.
    pub(super) fn count(self: &Arc<Self>, child: &ID3D12Object) {
        let share: IUnknown = Share::new(self, 1).into();
        // SAFETY: the object takes its own reference. Without one, the share ends here.
        let _ = unsafe { child.SetPrivateDataInterface(&SHARE, &share) };
    }
}

/// From now on, the reference that `child` holds is the application's.
pub(super) fn give_away(child: &ID3D12Object) {
    objects::clear_private_data(child, &SHARE);
}

/// Some of the [`References`], for as long as it lives.
#[implement]
pub(super) struct Share {
    pub(super) references: Arc<References>,
    count: u32,
}

impl Share {
    fn new(references: &Arc<References>, count: u32) -> Self {
        references.taken.fetch_add(count, SeqCst);
        Self {
            references: Arc::clone(references),
            count,
        }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.references.released.fetch_add(self.count, SeqCst);
    }
}

/// A backend that counts its references in `references`, and loads no PIX runtime. No other thread
/// may use `device` during the call.
pub fn backend(device: &ID3D12Device, references: &Arc<References>) -> Result<D3d12, Error> {
    own_call(|| {
        let before = objects::reference_count(device.into());
        let mut backend = D3d12::with_references(device, Some(references))?;
        let count = objects::reference_count(device.into()).saturating_sub(before);
        backend.share = Some(Share::new(references, count));
        Ok(backend)
    })
}
