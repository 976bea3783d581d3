//! Recognises the model from what the receiver sends.

use super::descriptions::Model;
use crate::esip::{Layout, PpsStatus, Sentence, Tps4};

/// What the conclusion rests on, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    /// No timing sentence has come yet.
    Nothing,
    Output,
    Version,
    Setting,
}

impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nothing => "nothing",
            Self::Output => "output",
            Self::Version => "version",
            Self::Setting => "setting",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Name {
    Known(Model),
    Unknown,
}

impl From<Option<Model>> for Name {
    fn from(model: Option<Model>) -> Self {
        model.map_or(Self::Unknown, Self::Known)
    }
}

/// Evidence stands until other evidence replaces it. A jammer can hide Galileo, and that must not
/// switch off the guard against spoofing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity {
    pub setting: Option<Model>,
    /// Of the latest TPS1 to TPS4.
    layouts: [Option<Layout>; 4],
    in_version: Option<Name>,
    in_output: Option<Name>,
    has_galileo: bool,
}

impl Identity {
    pub fn new(setting: Option<Model>) -> Self {
        Self {
            setting,
            ..Self::default()
        }
    }

    pub fn observe(&mut self, sentence: &Sentence) {
        match sentence {
            Sentence::Tps1(tps1) => {
                self.has_galileo |= matches!(tps1.pps_status, PpsStatus::Other(4 | 5));
                self.note_layout(0, tps1.layout());
            }
            Sentence::Tps2(tps2) => self.note_layout(1, tps2.layout()),
            Sentence::Tps3(tps3) => self.note_layout(2, tps3.layout()),
            Sentence::Tps4(Tps4::Oscillator(_)) => self.note_layout(3, Layout::Oscillator),
            Sentence::Tps4(Tps4::Gclk(gclk)) => {
                self.note_layout(3, Layout::Gclk);
                let is_code = |code: &&str| code.parse::<u16>().is_ok_and(|number| number > 0);
                let code = gclk.id_tag.get(..4).filter(is_code);
                self.in_output = code.map(|code| Model::with_product_code(code).into());
            }
            Sentence::Gsv(gsv) => self.has_galileo |= &*gsv.talker == "GA",
            Sentence::Gsa(gsa) => self.has_galileo |= gsa.is_galileo(),
            Sentence::Gns(gns) => {
                self.has_galileo |= gns.modes.bytes().nth(2).is_some_and(|mode| mode != b'N')
            }
            Sentence::Version(version) => self.names_itself(&version.model),
            Sentence::Unknown(body) => {
                let name = body
                    .strip_prefix("PERDCRB,")
                    .and_then(|it| it.split(',').next());
                self.in_output = name.and_then(read_name).or(self.in_output);
            }
            _ => {}
        }
    }

    /// Takes the last field of VERSION's answer.
    pub fn names_itself(&mut self, name: &str) {
        self.in_version = read_name(name);
    }

    fn note_layout(&mut self, sentence: usize, layout: Layout) {
        if self.layouts[sentence].is_some_and(|before| before != layout) {
            (self.layouts, self.in_output) = Default::default();
        }
        self.layouts[sentence] = Some(layout);
    }

    /// TPS4 has the last word, since a field that is added to another sentence may mean anything.
    fn layout(&self) -> Option<Layout> {
        self.layouts[3].or_else(|| self.layouts.into_iter().flatten().max())
    }

    pub fn model(&self) -> Model {
        self.conclusion().0
    }

    pub fn conclusion(&self) -> (Model, Basis) {
        self.setting
            .map_or_else(|| self.guess(), |model| (model, Basis::Setting))
    }

    fn guess(&self) -> (Model, Basis) {
        let seen = self.layout();
        let layout = seen.unwrap_or(Layout::Gclk);
        let believed = |name, basis| match name? {
            Name::Known(model) => seen
                .is_none_or(|it| it == model.layout)
                .then_some((model, basis)),
            Name::Unknown => Some((Model::unknown(layout, self.has_galileo), basis)),
        };
        let basis = seen.map_or(Basis::Nothing, |_| Basis::Output);
        believed(self.in_version, Basis::Version)
            .or_else(|| believed(self.in_output, Basis::Output))
            .unwrap_or((Model::looking_like(layout, self.has_galileo), basis))
    }

    /// Whether this status word could mean spoofing on a model that only TPS4 would give away.
    pub fn may_hide_spoofing(&self, word: &str) -> bool {
        let is_open = self.layouts[3].is_none() && self.conclusion().1 < Basis::Version;
        let reports = |model: Model| model.status_word(word).is_some_and(|it| it.spoofing);
        is_open && Model::KNOWN.into_iter().any(reports)
    }

    /// Whether the receiver has shown that it is not the model of the setting.
    pub fn contradicts_setting(&self) -> bool {
        self.setting.is_some_and(|set| {
            let named = self.in_version.or(self.in_output);
            matches!(named, Some(Name::Known(model)) if model != set)
                || self.layout().is_some_and(|layout| layout != set.layout)
        })
    }
}

/// A model's name has letters and digits. `N/A` is none.
fn read_name(text: &str) -> Option<Name> {
    let is_name = text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.contains(|later: char| later.is_ascii_digit());
    Model::calling_itself(text)
        .map(Name::Known)
        .or(is_name.then_some(Name::Unknown))
}
