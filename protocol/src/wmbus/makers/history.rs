//! Earlier values, in the form that standard meters give them: each with a storage number and a date of that number.

use crate::wmbus::records::{Date, Record};

/// The storage number of the values at the billing date.
pub(super) const BILLED: u64 = 1;
/// The storage number of the newest value of a monthly series, as most standard meters have it.
pub(super) const FIRST_MONTH: u64 = 8;

/// `records`, newest first, under the storage numbers from `first_storage` on.
///
/// The first is dated `newest`, and each further one the last day of the month before.
pub(super) fn monthly(
    first_storage: u64,
    newest: Option<Date>,
    records: impl IntoIterator<Item = Record>,
) -> impl Iterator<Item = Record> {
    let dates = std::iter::successors(Some(newest), |date| Some(date.and_then(Date::end_of_last_month)));
    (first_storage..).zip(records).zip(dates).filter(|((_, record), _)| record.value.is_some()).flat_map(
        |((storage, record), date)| {
            let date = date.map(|date| Record::date(Some(date)));
            std::iter::once(record).chain(date).map(move |record| record.stored(storage))
        },
    )
}
