//! What a cache tells its application, through a callback and through `tracing`.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::{Key, Late, Miss, PipelineError, Stall, StoreError};

/// Something that happened. See [`CacheBuilder::on_event`](crate::CacheBuilder::on_event).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A pipeline is about to go to the driver. Its `Created` or `Failed` comes on the same thread.
    #[non_exhaustive]
    Started {
        /// Its key.
        key: Key,
        /// Its label.
        label: &'a str,
    },
    /// The driver made a pipeline. One that the application [made itself](crate::Handover) has
    /// no `Started`, and no `Failed` if the driver refuses it.
    #[non_exhaustive]
    Created {
        /// Its key.
        key: Key,
        /// Its label.
        label: &'a str,
        /// Whether it came from a stored binary.
        loaded: bool,
        /// How long it took.
        duration: Duration,
    },
    /// A pipeline was not made.
    Failed(&'a PipelineError),
    /// A frame lost the hitch threshold or more to pipelines. In a program without frames, one call
    /// on a [marked](crate::Cache::set_render_thread) render thread did.
    Hitch(&'a Stall),
    /// A call blocked for the hitch threshold or more, on a thread that is not known to render.
    Blocked(&'a Stall),
    /// Something about the cache itself.
    Notice(&'a Notice),
    /// A pipeline was used that nothing had announced. It comes a moment after the use, on a thread of
    /// the cache's. In a [handover](crate::Handover), it comes on the caller's.
    Missed(&'a Miss),
    /// Draws went without a pipeline. It comes once for each, after the first frame in which no draw
    /// did, or when the cache closes.
    Late(&'a Late),
}

/// Something about the cache itself that belongs in a log. The cache goes on working.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Notice {
    /// The cache directory cannot be written, so new pipelines stay in memory.
    #[non_exhaustive]
    NotSaving {
        /// Why.
        cause: StoreError,
    },
    /// Recipes or binaries of this run were dropped unsaved. [`flush`](crate::Cache::flush) fails
    /// from now on.
    #[non_exhaustive]
    Lost {
        /// What the first loss was, and why.
        cause: StoreError,
    },
    /// The binaries that this run uses do not fit in the disk budget, so the rest compile at every
    /// start.
    #[non_exhaustive]
    OverBudget {
        /// The budget, in bytes.
        budget: u64,
        /// An estimate of the budget that would hold them all. It rises in
        /// [`notices`](crate::Cache::notices) if the run goes on to use more.
        needed: u64,
    },
    /// A seed or a file of the cache cannot be read, wholly or in part.
    #[non_exhaustive]
    Unreadable {
        /// Which, and why.
        cause: StoreError,
    },
    /// The recipes file was damaged, and was rebuilt from its intact recipes.
    #[non_exhaustive]
    Salvaged {
        /// The damage.
        cause: StoreError,
        /// How many recipes were intact.
        recipes: u64,
        /// Where the damaged file is now.
        set_aside: PathBuf,
    },
    /// Damaged binaries or run logs were deleted.
    #[non_exhaustive]
    Discarded {
        /// The damage.
        cause: StoreError,
    },
    /// The directory has binaries only for other drivers or GPUs.
    #[non_exhaustive]
    NewDriver {
        /// The name of this one.
        current: String,
        /// The name of the one used last.
        previous: String,
        /// What differs besides the names, such as the build of the runtime. Never empty if the
        /// names are equal.
        changes: Vec<String>,
    },
    /// An earlier process ended while the driver was creating pipelines.
    #[non_exhaustive]
    UncleanExit {
        /// Those pipelines. Their binaries are dropped.
        suspects: Vec<Key>,
    },
    /// The driver has used none of the binaries that it was given.
    #[non_exhaustive]
    BinariesRefused {
        /// How many it was given.
        offered: u64,
    },
    /// [`Binaries::Auto`](crate::Binaries::Auto) found this driver faster without binaries.
    #[non_exhaustive]
    BinariesSlower {
        /// The median time with one.
        with: Duration,
        /// The median time without.
        without: Duration,
    },
    /// The seeds have next to none of the pipelines that the application requests, as after a
    /// rebuild of the shaders.
    #[non_exhaustive]
    SeedMismatch {
        /// How many of the first requests were looked up.
        requested: u64,
        /// How many of those the seeds have.
        matched: u64,
    },
    /// Dormant recipes were deleted to stay within the
    /// [recipe budget](crate::CacheBuilder::recipe_budget).
    #[non_exhaustive]
    DormantRemoved {
        /// How many.
        recipes: u64,
        /// The budget, in bytes.
        budget: u64,
    },
    /// A pipeline was created from input that a description cannot hold. Given once per reason.
    #[non_exhaustive]
    Unrecorded {
        /// The label of the first such pipeline.
        label: String,
        /// What cannot be held.
        reason: String,
    },
    /// A warm-up names a tag that no recipe or request has. That is normal on a first run with no
    /// seed, unless the pipelines are requested first. Given once per tag.
    #[non_exhaustive]
    UnmatchedTag {
        /// The tag.
        tag: String,
    },
    /// A warm-up left out pipelines that need something from the application. Given once per reason.
    #[non_exhaustive]
    NotWarmed {
        /// The label of the first such pipeline.
        label: String,
        /// What it needs.
        reason: String,
    },
    /// On this device, creating a pipeline holds up rendering, whichever thread does it. Pipelines
    /// are created one at a time, and only warming them behind a loading screen avoids hitches.
    #[non_exhaustive]
    CreationStalls {
        /// Why.
        reason: String,
    },
}

impl Notice {
    /// The variant's name in snake case, for telemetry. It stays the same in later releases.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::NotSaving { .. } => "not_saving",
            Self::Lost { .. } => "lost",
            Self::OverBudget { .. } => "over_budget",
            Self::Unreadable { .. } => "unreadable",
            Self::Salvaged { .. } => "salvaged",
            Self::Discarded { .. } => "discarded",
            Self::NewDriver { .. } => "new_driver",
            Self::UncleanExit { .. } => "unclean_exit",
            Self::BinariesRefused { .. } => "binaries_refused",
            Self::BinariesSlower { .. } => "binaries_slower",
            Self::SeedMismatch { .. } => "seed_mismatch",
            Self::DormantRemoved { .. } => "dormant_removed",
            Self::Unrecorded { .. } => "unrecorded",
            Self::UnmatchedTag { .. } => "unmatched_tag",
            Self::NotWarmed { .. } => "not_warmed",
            Self::CreationStalls { .. } => "creation_stalls",
        }
    }

    /// Whether this needs someone's attention, as opposed to being part of normal life.
    pub fn is_warning(&self) -> bool {
        !matches!(
            self,
            Self::NewDriver { .. } | Self::BinariesSlower { .. } | Self::DormantRemoved { .. }
        )
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotSaving { cause } => write!(f, "running from memory, as {cause}"),
            Self::Lost { cause } => cause.fmt(f),
            Self::OverBudget { budget, needed } => write!(
                f,
                "the binaries need a disk budget of about {} MiB and have {} MiB, so some \
                 pipelines compile at every start",
                needed.div_ceil(1 << 20),
                budget >> 20
            ),
            Self::Unreadable { cause } => write!(f, "going on without a file, as {cause}"),
            Self::Salvaged {
                cause,
                recipes,
                set_aside,
            } => write!(
                f,
                "salvaged {recipes} recipes and kept the old file as {set_aside:?}, as {cause}"
            ),
            Self::Discarded { cause } => write!(f, "dropped what can be made again, as {cause}"),
            Self::NewDriver {
                current,
                previous,
                changes,
            } if current == previous => write!(
                f,
                "the driver {current:?} changed its {}, so recorded pipelines compile once more",
                changes.join(" and its ")
            ),
            Self::NewDriver {
                current, previous, ..
            } => write!(
                f,
                "the driver or GPU changed from {previous:?} to {current:?}, so recorded \
                 pipelines compile once more"
            ),
            Self::UncleanExit { suspects } => write!(
                f,
                "an earlier run ended while creating {} pipelines, so their binaries are dropped",
                suspects.len()
            ),
            Self::BinariesRefused { offered } => {
                write!(f, "the driver used none of {offered} stored binaries")
            }
            Self::BinariesSlower { with, without } => write!(
                f,
                "leaving binaries out: a pipeline takes {with:.1?} with one and {without:.1?} without"
            ),
            Self::SeedMismatch { requested, matched } => write!(
                f,
                "the seeds have {matched} of the first {requested} pipelines that were requested; \
                 if the shaders have been rebuilt, run `hitchless rebase`"
            ),
            Self::DormantRemoved { recipes, budget } => write!(
                f,
                "deleted {recipes} dormant recipes to stay within a recipe budget of {} MiB",
                budget >> 20
            ),
            Self::Unrecorded { label, reason } => {
                write!(f, "pipeline {label:?} is not recorded: {reason}")
            }
            Self::UnmatchedTag { tag } => write!(
                f,
                "a warm-up names the tag {tag:?}, which no recipe or request has"
            ),
            Self::NotWarmed { label, reason } => {
                write!(
                    f,
                    "a warm-up left out pipeline {label:?} and any like it: {reason}"
                )
            }
            Self::CreationStalls { reason } => write!(
                f,
                "creating a pipeline stalls rendering, as {reason}; warm up behind a loading screen"
            ),
        }
    }
}

impl Event<'_> {
    pub(crate) fn trace(&self) {
        match *self {
            Self::Started { .. } => {}
            Self::Created {
                key,
                label,
                loaded,
                duration,
            } => tracing::debug!(%key, label, loaded, ?duration, "pipeline created"),
            Self::Failed(error) => tracing::warn!("{error}"),
            Self::Hitch(stall) => tracing::warn!("{stall}"),
            Self::Blocked(stall) => tracing::info!("{stall}"),
            Self::Missed(miss) => tracing::info!("{miss}"),
            Self::Late(late) => tracing::info!("{late}"),
            Self::Notice(notice) if notice.is_warning() => tracing::warn!("{notice}"),
            Self::Notice(notice) => tracing::info!("{notice}"),
        }
    }
}
