//! Warnings and complaints, of which some name options that each reader knows by another name.

use eva_data::{Note, Reader};

pub trait Advice {
    fn for_reader(&self, reader: Reader) -> String;
}

impl Advice for Note {
    fn for_reader(&self, reader: Reader) -> String {
        self.worded(reader)
    }
}

impl Advice for eva_data::Error {
    fn for_reader(&self, reader: Reader) -> String {
        self.worded(reader)
    }
}

impl<T: Advice + ?Sized> Advice for &T {
    fn for_reader(&self, reader: Reader) -> String {
        T::for_reader(self, reader)
    }
}

/// These name no option, and are the same for every reader.
macro_rules! plain {
    ($($text:ty),+) => {$(
        impl Advice for $text {
            fn for_reader(&self, _: Reader) -> String {
                self.to_string()
            }
        }
    )+};
}
plain!(str, String, eva_core::Error);
