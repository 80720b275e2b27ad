//! Prints the readings of the meters in a simulated building.

use wmbus_rx::packet::Message;
use wmbus_rx::radio::{self, Options, Tuning, TuningError};
use wmbus_rx::simulate::Building;
use wmbus_rx::wmbus::{Keys, Reader};

fn main() -> Result<(), TuningError> {
    let tuning = Tuning { sample_rate: 1.6e6, centre_hz: 868.625e6 };
    // Anything that implements `SampleSource` can stand here, such as a slice of samples.
    let mut samples = Building::new(tuning, 1, 3.0);
    let mut reader = Reader::new(Keys::default());
    radio::receive(tuning, &Options::default(), &mut samples, &mut |burst| {
        if let Ok(Message::Wmbus(frame)) = burst.content {
            let reading = reader.read(&frame.telegram);
            match reading.main_record() {
                Some(record) => println!("{}: {record}", reading.meter.id_text()),
                None => println!("{}: {}", reading.meter.id_text(), reading.security),
            }
        }
    })
}
