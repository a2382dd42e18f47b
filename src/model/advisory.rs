//! Where an advisory comes from, and how bad it is by a database's word or a CVSS score.

use std::fmt;

use cvss::Cvss;

use crate::util::words::{Word, word_enum};

word_enum! {
    /// How bad an advisory is, mildest first.
    Severity {
        /// No source rates it.
        Unknown = "unknown",
        /// A score under 4.
        Low = "low",
        /// From 4.
        Medium = "medium",
        /// From 7.
        High = "high",
        /// From 9, and all malware.
        Critical = "critical",
    }
}

impl Severity {
    /// A database's own word for it. `None` unless that is a rating.
    pub(crate) fn from_label(label: &str) -> Option<Self> {
        match label.to_ascii_lowercase().as_str() {
            "moderate" => Some(Self::Medium),
            word => Self::from_word(word).filter(|severity| *severity != Self::Unknown),
        }
    }

    /// A curator's word outranks the score, which says nothing of how the package is used.
    pub(crate) fn judge(is_malware: bool, label: Option<Self>, rating: Option<Rating>) -> Self {
        if is_malware {
            return Self::Critical;
        }
        label.or(rating.map(Rating::severity)).unwrap_or(Self::Unknown)
    }
}

/// A CVSS score, in tenths. It prints as `9.8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score(u8);

impl Score {
    /// `None` unless it is from 0 to 10.
    pub fn new(value: f64) -> Option<Self> {
        (0.0..=10.0).contains(&value).then(|| Self((value * 10.0).round() as u8))
    }

    pub fn value(self) -> f64 {
        f64::from(self.0) / 10.0
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1}", self.value())
    }
}

impl serde::Serialize for Score {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_f64(self.value())
    }
}

/// A score and the major version of CVSS that gave it. The greatest is by the newest version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rating {
    pub version: u8,
    pub score: Score,
}

impl Rating {
    pub fn of_vector(text: &str) -> Option<Self> {
        let vector: Cvss = text.parse().ok()?;
        let (version, base_metrics) = match vector {
            Cvss::CvssV20(_) => (2, "AV AC Au C I A"),
            Cvss::CvssV30(_) | Cvss::CvssV31(_) => (3, "AV AC PR UI S C I A"),
            _ => (4, "AV AC AT PR UI VC VI VA SC SI SA"),
        };
        // A vector that was cut short would score low, and pass for a mild flaw.
        let given = text.split('/').filter_map(|metric| metric.split_once(':'));
        if !base_metrics.split(' ').all(|wanted| given.clone().any(|(name, _)| name == wanted)) {
            return None;
        }
        Some(Self { version, score: Score::new(vector.score())? })
    }

    pub fn severity(self) -> Severity {
        match self.score.0 {
            ..40 => Severity::Low,
            40..70 => Severity::Medium,
            // The scale of version 2 ends at "high".
            90.. if self.version > 2 => Severity::Critical,
            _ => Severity::High,
        }
    }
}

word_enum! {
    /// Where advisories come from. The first that has a summary or a link supplies it.
    Source {
        Osv = "osv",
        GitHub = "github",
        Folder = "folder",
        /// Scores alone: it never has a match of its own.
        Nvd = "nvd",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_of_each_version_are_scored() {
        for (vector, score, severity) in [
            ("AV:N/AC:L/Au:N/C:C/I:C/A:C", "10.0", Severity::High),
            ("CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H", "9.8", Severity::Critical),
            ("CVSS:3.0/AV:N/AC:L/PR:N/UI:R/S:C/C:L/I:L/A:N", "6.1", Severity::Medium),
            (
                "CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:N/VI:N/VA:H/SC:N/SI:N/SA:N",
                "8.7",
                Severity::High,
            ),
        ] {
            let rating = Rating::of_vector(vector).unwrap();
            assert_eq!((rating.score.to_string().as_str(), rating.severity()), (score, severity));
        }
    }

    #[test]
    fn what_is_no_vector_has_no_score() {
        for vector in [
            "",
            "9.8",
            "medium",
            "CVSS:9.9/AV:N",
            "CVSS:4.0/AV:N",
            "CVSS:3.1/AV:N",
            "AV:N/AC:L",
            "CVSS:3.1/é",
        ] {
            assert_eq!(Rating::of_vector(vector), None, "{vector}");
        }
        assert_eq!(Score::new(10.1).or(Score::new(f64::NAN)), None);
    }
}
