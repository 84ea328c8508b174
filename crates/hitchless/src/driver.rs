//! Which driver a binary belongs to.

use std::fmt::Display;

use crate::Key;

/// The identity of a driver on a kind of GPU. Binaries are kept apart by it.
#[derive(Debug, Clone)]
pub struct Driver {
    name: String,
    identity: Key,
    former_identity: Option<Key>,
    /// Lines of `NAME: VALUE`.
    details: String,
}

impl Driver {
    /// `name` is for people. `identity` must change whenever binaries stop being valid, and must
    /// survive a reboot.
    pub fn new(name: impl Into<String>, identity: &[u8]) -> Self {
        Self {
            name: name.into(),
            identity: Key::of("driver", identity),
            former_identity: None,
            details: String::new(),
        }
    }

    /// The identity that an earlier release of the backend would have given here. A cache goes on
    /// using the binaries that it has under that one.
    #[must_use]
    pub fn formerly(mut self, identity: &[u8]) -> Self {
        self.former_identity = Some(Key::of("driver", identity)).filter(|&it| it != self.identity);
        self
    }

    /// A part of the identity that the name does not show, so that
    /// [`Notice::NewDriver`](crate::Notice::NewDriver) can say what changed.
    #[must_use]
    pub fn with_detail(mut self, name: &str, value: impl Display) -> Self {
        self.details += &format!("{name}: {value}").replace('\n', " ");
        self.details.push('\n');
        self
    }

    /// The GPU and driver version, for people.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The hash of the identity.
    pub fn identity(&self) -> Key {
        self.identity
    }

    pub(crate) fn former_identity(&self) -> Option<Key> {
        self.former_identity
    }

    pub(crate) fn details(&self) -> &str {
        &self.details
    }

    /// What sets this driver apart from one with the given identity and details. Never empty.
    pub(crate) fn changes_since(&self, identity: Key, details: &str) -> Vec<String> {
        let change = |line: &str| {
            let (name, now) = line.split_once(": ")?;
            let mut earlier = details.lines().filter_map(|line| line.split_once(": "));
            let (_, before) = earlier.find(|&(other, _)| other == name)?;
            (before != now).then(|| format!("{name} from {before:?} to {now:?}"))
        };
        let mut changes = Vec::from_iter(self.details.lines().filter_map(change));
        if changes.is_empty() {
            changes.push(format!("identity from {identity} to {}", self.identity));
        }
        changes
    }
}

/// A driver is the same one whatever it was once called.
impl PartialEq for Driver {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.identity) == (&other.name, other.identity)
    }
}

impl Eq for Driver {}
