//! Why a server gave no answer that can be believed, and what to do about it.

use crate::engine::query_schedule::Attempt;
use std::net::SocketAddr;

/// Its text completes the sentence "the server ...".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("cannot be found: {0}")]
    Unresolved(String),
    #[error("cannot be asked: {0}")]
    NotSent(String),
    #[error("is {0}, which another witness is too")]
    Duplicate(SocketAddr),
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error("has nothing listening on that port")]
    PortClosed,
    #[error("does not answer")]
    Silent,
    #[error("answers with something other than an NTP reply to our query")]
    Garbage,
    #[error("is not synchronised")]
    Unsynchronised,
    #[error("takes its time from this host, so it would agree with a wrong second")]
    FollowsUs,
    #[error("asks for fewer queries (kiss-of-death RATE)")]
    RateLimited,
    #[error("refuses to serve this host (kiss-of-death {0})")]
    Denied(&'static str),
}

impl Problem {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Unresolved(_) => "Check its name and this host's resolver, or give its address",
            Self::NotSent(_) | Self::Unreachable(_) => {
                "Check this host's routes and firewall, or name another server"
            }
            Self::Duplicate(_) => "One server has one vote, so name another in its place",
            Self::PortClosed | Self::Garbage => "Check its name and its port",
            Self::Silent => "Check its name, that UDP reaches it, and that it allows this host",
            Self::Unsynchronised => "Check that server's own sources, or name another",
            Self::FollowsUs => "Name a server that has other sources",
            Self::RateLimited => {
                "The daemon slows down by itself. If this lasts, name another server"
            }
            Self::Denied(_) => {
                "The daemon does not ask again until it is restarted. Have this host allowed there, or name another server"
            }
        }
    }

    pub fn attempt(&self) -> Attempt {
        match self {
            Self::Unresolved(_) | Self::NotSent(_) | Self::Duplicate(_) => Attempt::NotSent,
            Self::RateLimited => Attempt::SlowDown,
            Self::Denied(_) => Attempt::Denied,
            Self::Unreachable(_)
            | Self::PortClosed
            | Self::Silent
            | Self::Garbage
            | Self::Unsynchronised
            | Self::FollowsUs => Attempt::Unanswered,
        }
    }
}
