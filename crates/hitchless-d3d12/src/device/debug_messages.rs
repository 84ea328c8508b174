//! Reads what the debug layer said during a call, and leaves its queue as it is.

use windows::Win32::Graphics::Direct3D12::{
    D3D12_MESSAGE, D3D12_MESSAGE_CATEGORY_EXECUTION, D3D12_MESSAGE_SEVERITY_WARNING,
    ID3D12InfoQueue,
};

/// A failed creation ends with its own messages, so the newest are kept.
const MAX_MESSAGES: u64 = 16;

/// A place in the queue.
pub(super) struct Mark<'a> {
    queue: &'a ID3D12InfoQueue,
    seen: u64,
}

impl<'a> Mark<'a> {
    pub(super) fn new(queue: &'a ID3D12InfoQueue) -> Self {
        let (dropped, stored) = counts(queue);
        let seen = dropped + stored;
        Self { queue, seen }
    }

    /// The warnings and errors since the mark, apart from those about command lists.
    pub(super) fn messages(&self) -> Vec<String> {
        let (dropped, stored) = counts(self.queue);
        let first = self
            .seen
            .saturating_sub(dropped)
            .max(stored.saturating_sub(MAX_MESSAGES));
        (first..stored)
            .filter_map(|index| self.message(index))
            .collect()
    }

    fn message(&self, index: u64) -> Option<String> {
        let mut size = 0;
        // SAFETY: without a buffer the call only writes the size.
        unsafe { self.queue.GetMessage(index, None, &mut size) }.ok()?;
        let mut buffer = vec![0_u64; size.max(size_of::<D3D12_MESSAGE>()).div_ceil(8)];
        let message = buffer.as_mut_ptr().cast::<D3D12_MESSAGE>();
        // SAFETY: the buffer is aligned and has `size` bytes. The call fills it with a message and
        // the text that it points to, or fails if another thread has made that too long.
        let (message, text) = unsafe {
            self.queue
                .GetMessage(index, Some(message), &mut size)
                .ok()?;
            let message = message.read();
            if message.pDescription.is_null() {
                return None;
            }
            (
                message,
                std::ffi::CStr::from_ptr(message.pDescription.cast()),
            )
        };
        let wanted = message.Severity.0 <= D3D12_MESSAGE_SEVERITY_WARNING.0
            && message.Category != D3D12_MESSAGE_CATEGORY_EXECUTION;
        wanted.then(|| text.to_string_lossy().into_owned())
    }
}

/// The messages that have left the front of the queue, and those that are in it.
fn counts(queue: &ID3D12InfoQueue) -> (u64, u64) {
    // SAFETY: the calls take no arguments.
    unsafe {
        (
            queue.GetNumMessagesDiscardedByMessageCountLimit(),
            queue.GetNumStoredMessagesAllowedByRetrievalFilter(),
        )
    }
}
