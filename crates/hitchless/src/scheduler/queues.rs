//! The jobs that wait, by priority and then by age.

use std::collections::LinkedList;
use std::time::Duration;

use crate::Priority;

/// How long one poll shows that a loading screen is there. It covers a few slow frames.
pub(crate) const POLL_LASTS: Duration = Duration::from_millis(500);

/// One place in a queue, which can stand for a series of jobs of any length.
pub(crate) trait Series: Sized {
    /// Takes the first job off, unless it is the only one.
    fn split_first(&mut self) -> Option<Self>;

    /// How many jobs it stands for, which is at least one.
    fn len(&self) -> usize;

    /// `None` unless a loading screen could come to wait for it.
    fn audience(&self) -> Option<Audience>;
}

/// Who is following a series, from the least to the most certain to be a loading screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Audience {
    Nobody,
    Polling,
    Blocked,
}

#[derive(Clone, Copy)]
pub(crate) enum AudienceChange {
    Polled,
    Blocked,
    Unblocked,
}

/// Lists, as a growing array would now and then be copied under the lock. Each job has its turn.
struct Queue<J> {
    plain: LinkedList<(i64, J)>,
    /// Those that can have an audience. They are few, and are searched.
    followed: LinkedList<(i64, J)>,
}

pub(super) struct Queues<J> {
    by_priority: [Queue<J>; 4],
    /// Taken as `Low` jobs, when there are none.
    spare: LinkedList<(i64, J)>,
    turns: i64,
}

impl<J> Default for Queues<J> {
    fn default() -> Self {
        Self {
            by_priority: std::array::from_fn(|_| Queue {
                plain: LinkedList::new(),
                followed: LinkedList::new(),
            }),
            spare: LinkedList::new(),
            turns: 0,
        }
    }
}

impl<J: Series> Queues<J> {
    fn list_for(&mut self, priority: Priority, job: &J) -> &mut LinkedList<(i64, J)> {
        let queue = &mut self.by_priority[priority as usize];
        match job.audience() {
            Some(_) => &mut queue.followed,
            None => &mut queue.plain,
        }
    }

    pub fn push_back(&mut self, priority: Priority, job: J) {
        self.turns += 1;
        let turn = self.turns;
        self.list_for(priority, &job).push_back((turn, job));
    }

    pub fn push_front(&mut self, priority: Priority, job: J) {
        self.turns += 1;
        let turn = -self.turns;
        self.list_for(priority, &job).push_front((turn, job));
    }

    pub fn push_spare(&mut self, job: J) {
        self.spare.push_back((0, job));
    }

    pub fn has(&self, priority: Priority) -> bool {
        let Queue { plain, followed } = &self.by_priority[priority as usize];
        !plain.is_empty()
            || !followed.is_empty()
            || (priority == Priority::Low && !self.spare.is_empty())
    }

    pub fn iter(&self) -> impl Iterator<Item = &J> {
        let queues = self.by_priority.iter();
        let lists = queues.flat_map(|queue| [&queue.plain, &queue.followed]);
        lists.chain([&self.spare]).flatten().map(|(_, job)| job)
    }

    pub fn take(&mut self, priority: Priority) -> Option<J> {
        let Queue { plain, followed } = &mut self.by_priority[priority as usize];
        let fronts = [plain, followed].into_iter();
        let fronts = fronts.filter_map(|list| Some((list.front()?.0, list)));
        let list = match fronts.min_by_key(|(turn, _)| *turn) {
            Some((_, list)) => list,
            None if priority == Priority::Low => &mut self.spare,
            None => return None,
        };
        let first = list.front_mut()?.1.split_first();
        first.or_else(|| Some(list.pop_front()?.1))
    }

    /// Whether any job has this `audience`, or a more certain one.
    pub fn has_followed_by(&self, audience: Audience) -> bool {
        let mut jobs = self.by_priority.iter().flat_map(|queue| &queue.followed);
        jobs.any(|(_, job)| job.audience() >= Some(audience))
    }

    /// The most urgent of those jobs.
    pub fn take_followed_by(&mut self, audience: Audience) -> Option<J> {
        self.by_priority.iter_mut().rev().find_map(|queue| {
            let mut jobs = queue.followed.iter_mut();
            let (turn, series) = jobs.find(|(_, job)| job.audience() >= Some(audience))?;
            if let Some(first) = series.split_first() {
                return Some(first);
            }
            let turn = *turn;
            let mut last = queue.followed.extract_if(|(other, _)| *other == turn);
            Some(last.next()?.1)
        })
    }
}
