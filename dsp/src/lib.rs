//! Signal processing: from complex samples to soft chips.

mod source;

pub use num_complex::Complex32;
pub use source::SampleSource;
