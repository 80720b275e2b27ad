//! Which columns of a supplier's table hold the id, the key and the name.
//!
//! Headings say which columns could; the first meter's row decides among those, since `Meter` may head numbers or rooms.

use super::error::Cause;
use super::fields::{self, ID_DIGITS, SHORT_KEY_DIGITS, has_digits, holds_a_key, holds_a_serial};
use super::list::Meter;
use super::row;

// In each list the likelier comes first. A `*` stands for the rest of a compound word.
const KEY: &str = "key aes aeskey *schlüssel *schluessel *schlussel *key dek";
const OTHER_KEY: &str = "master* transport* old alt alter previous index version id nr no number *nummer type *typ";
const RADIO: &str = "radio* funk* wmbus* mbus* bus secondary sekundär*";
const METER: &str =
    "meter* *zähler* *zaehler* *zahler* device* gerät* geraet* serial* serien* sn fabri* ident* sensor* modul*";
/// As against its type, size or reading.
const METER_ITSELF: &str = "meter *zähler *zaehler *zahler device *gerät *geraet sensor module modul";
const TYPE: &str = "type typ model size reading";
const NUMBER: &str = "id meterid deviceid serial* zählernummer *number *nummer nr no num sn *nr *id ident*";
const ADDRESS: &str = "address *adresse";
/// Of which suppliers' tables have numbers too.
const OTHER_NUMBER: &str = "customer* client* order* invoice* article* item* part product* contract* account* delivery* \
    batch* lot tenant* flat apartment house building room row line pos* phone type model* config* version old previous \
    manufacturer vendor kunde* auftrag* bestell* rechnung* artikel* vertrag* liefer* charge* mieter* nutzer* wohnung* \
    haus* raum* liegenschaft* objekt* lfd laufende telefon* typ* alt alte herstellerid material*";
const NAME: &str = "name bezeichnung";
/// Names too, unless the table starts with id, key and words, as one without headings does.
const PLACE: &str =
    "location einbauort standort einbaustelle room raum flat apartment wohnung description beschreibung label";
/// More of a heading does not help to find it.
const SHOWN_LEN: usize = 40;

/// A row that names a key's column and a number's.
pub(super) struct Headings {
    shown: Vec<String>,
    ids: Vec<Candidate>,
    keys: Vec<Candidate>,
    names: Vec<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    claim: Claim,
    /// Among equal claims, the lowest wins.
    order: usize,
}

/// How plainly a heading names what is looked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Plain,
    /// Likely, as `ID` alone is unless it counts the rows.
    Bare,
    Vague,
    /// It names something else.
    Other,
}

/// Where the fields are.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    id: usize,
    key: usize,
    name: Option<usize>,
}

impl Columns {
    pub(super) fn parse(self, row: &[&str]) -> Result<Meter, Cause> {
        row::meter(cell(row, self.id), cell(row, self.key), self.name.map_or("", |name| cell(row, name)))
    }
}

fn cell<'a>(row: &[&'a str], column: usize) -> &'a str {
    row.get(column).copied().unwrap_or_default()
}

impl Headings {
    pub(super) fn of(row: &[&str]) -> Option<Self> {
        // Cheap, since every line of a file that is no key file comes here.
        row.iter().find(|heading| find(KEY, &words(&heading.to_lowercase())).is_some())?;
        let (mut ids, mut keys, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for (column, heading) in row.iter().map(|heading| heading.to_lowercase()).enumerate() {
            let words = words(&heading);
            if let Some(order) = find(KEY, &words) {
                let claim = if find(OTHER_KEY, &words).is_some() { Claim::Other } else { Claim::Plain };
                keys.push(Candidate { column, claim, order });
                continue;
            }
            ids.extend(id_claim(&words).map(|(claim, order)| Candidate { column, claim, order }));
            let name = |list, claim| find(list, &words).map(|order| Candidate { column, claim, order });
            names.extend(name(NAME, Claim::Plain).or(name(PLACE, Claim::Vague)));
        }
        let shown = |heading: &&str| match holds_a_key(heading, ID_DIGITS) {
            true => "(a number)".into(),
            false => format!("`{heading:.SHOWN_LEN$}`"),
        };
        (!ids.is_empty() && !keys.is_empty()).then(|| Self { shown: row.iter().map(shown).collect(), ids, keys, names })
    }

    /// The columns that suit the first meter's `row`, and a warning for each choice that the headings leave open.
    pub(super) fn choose(&self, row: &[&str]) -> Result<(Columns, Vec<String>), Cause> {
        let is_number = |cell: &str| holds_a_serial(cell) || fields::parse_id(cell).is_ok();
        let settled = |candidate: &Candidate| match candidate.claim {
            Claim::Bare if holds_a_serial(cell(row, candidate.column)) => {
                Candidate { claim: Claim::Plain, ..*candidate }
            }
            _ => *candidate,
        };
        let ids = Vec::from_iter(self.ids.iter().filter(|id| id.claim != Claim::Other).map(settled));
        let is_key = |cell: &str| fields::is_nokey(cell) || holds_a_key(cell, SHORT_KEY_DIGITS);
        let mut warnings = Vec::new();
        let mut best = |candidates: &[Candidate], what: &str, suits: &dyn Fn(&str) -> bool| {
            let value = |candidate: &Candidate| cell(row, candidate.column);
            let best = candidates.iter().min_by_key(|each| (!suits(value(each)), each.claim, each.order))?;
            let is_same = |other: &Candidate| match [other, best].map(|each| fields::parse_id(value(each))) {
                [Ok(other), Ok(best)] => other == best,
                _ => value(other) == value(best),
            };
            let is_rival = |other: &&Candidate| match suits(value(other)) {
                true => other.claim == best.claim && !is_same(other),
                false => other.claim < best.claim && value(other).is_empty(),
            };
            warnings.extend(candidates.iter().find(is_rival).map(|rival| {
                let [best, rival] = [best, rival].map(|each| &self.shown[each.column]);
                format!("the {what} is taken from the column {best}, and not from {rival}; remove the wrong one")
            }));
            Some(best.column)
        };
        let key = best(&self.keys, "key", &is_key).ok_or(Cause::MissingKey)?;
        let id = match best(&ids, "meter's id", &is_number) {
            Some(id) => id,
            None => {
                let id = self.likeliest_id(row, key).ok_or_else(|| self.no_id_column())?;
                warnings.push(format!("{}. Until then {} is taken", self.no_id_column(), self.shown[id]));
                id
            }
        };
        let next = cell(row, key + 1);
        let claim = if (id, key) == (0, 1) && next.contains(char::is_alphabetic) { Claim::Bare } else { Claim::Other };
        let is_second_key = has_digits(next, SHORT_KEY_DIGITS) && self.keys.iter().any(|other| other.column == key + 1);
        let after_key = (!is_second_key).then_some(Candidate { column: key + 1, claim, order: 0 });
        let names = self.names.iter().copied().chain(after_key).filter(|name| name.column != id);
        let name = names.min_by_key(|name| (name.claim, name.order)).map(|name| name.column);
        Ok((Columns { id, key, name }, warnings))
    }

    /// Whether `row` has a key where they say.
    pub(super) fn fit(&self, row: &[&str]) -> bool {
        self.keys.iter().any(|key| fields::is_key(cell(row, key.column)))
    }

    /// Where no heading names it: a number of unknown kind before the key, or else the only number.
    fn likeliest_id(&self, row: &[&str], key: usize) -> Option<usize> {
        let is_unknown = |column: &usize| self.ids.iter().all(|id| id.column != *column);
        let before_key = (0..key).filter(is_unknown).find(|&column| fields::parse_id(cell(row, column)).is_ok());
        before_key.or((self.ids.len() == 1).then(|| self.ids[0].column))
    }

    fn no_id_column(&self) -> Cause {
        Cause::NoIdColumn(Vec::from_iter(self.shown.iter().map(String::as_str).filter(|name| *name != "``")).join(", "))
    }
}

fn words(heading: &str) -> Vec<&str> {
    heading.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect()
}

/// How far a heading says that its column holds the meter's id.
fn id_claim(words: &[&str]) -> Option<(Claim, usize)> {
    let [radio, meter, itself, number, address, other, name] =
        [RADIO, METER, METER_ITSELF, NUMBER, ADDRESS, OTHER_NUMBER, NAME].map(|list| find(list, words));
    let last = NUMBER.len();
    Some(match (radio.or(meter), number.map(|order| order + 1), other) {
        // What is sent over the air beats what is printed on the case.
        (_, _, None) if radio.is_some() && number.or(address).is_some() => (Claim::Plain, 0),
        (Some(_), Some(order), None) => (Claim::Plain, order),
        (Some(_), Some(order), Some(_)) => (Claim::Vague, order),
        (None, Some(order), None) => (if words == ["id"] { Claim::Bare } else { Claim::Vague }, order),
        (None, Some(order), Some(_)) => (Claim::Other, order),
        _ if itself.is_some() && words.len() == 1 => (Claim::Plain, last),
        _ if itself.is_some() && name.is_none() && find(TYPE, words).is_none() => (Claim::Vague, last),
        _ => return None,
    })
}

/// The place in `list` of the first pattern that one of `words` matches.
fn find(list: &str, words: &[&str]) -> Option<usize> {
    list.split_whitespace().position(|pattern| {
        let stem = pattern.trim_matches('*');
        words.iter().any(|word| match (pattern.starts_with('*'), pattern.ends_with('*')) {
            (false, false) => *word == stem,
            (false, true) => word.starts_with(stem),
            (true, false) => word.ends_with(stem),
            (true, true) => word.contains(stem),
        })
    })
}
