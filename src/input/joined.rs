//! Two inputs that are read side by side as one, such as the two files of paired reads.

use super::decode::{self, Reading};
use super::open::SharedContext;
use super::{Input, InputError, InputOptions, OpenInput, ReadBuffer};

/// Makes one stream of two open inputs, each of which comes with its name.
pub(crate) type Join = fn([(Vec<u8>, ReadBuffer<'static>); 2]) -> ReadBuffer<'static>;

pub(super) struct Joined {
    pub parts: [Input<'static>; 2],
    pub join: Join,
}

impl Joined {
    /// Each part is decompressed and decoded by itself.
    pub(super) fn open(
        self,
        options: &InputOptions,
        reading: Reading,
        context: &SharedContext,
    ) -> Result<OpenInput<'static>, InputError> {
        let in_part = |name: &[u8], error: InputError| InputError::InPart {
            name: name.to_vec(),
            line: None,
            cause: error.to_string(),
        };
        // Both are opened before either is read, because one program may be writing to both.
        let [first, second] = self.parts.map(|part| {
            let name = part.label().name.clone();
            match part.open_raw(options.output, context) {
                Ok(raw) => Ok((name, raw)),
                Err(error) => Err(in_part(&name, error)),
            }
        });
        let parts = [first?, second?];
        let live = parts.iter().any(|(_, raw)| raw.live);
        let [first, second] =
            parts.map(
                |(name, raw)| match decode::decode(raw.buffer, options, reading, context) {
                    Ok(decoded) => Ok((name, decoded.buffer)),
                    Err(error) => Err(in_part(&name, error)),
                },
            );
        Ok(OpenInput {
            buffer: (self.join)([first?, second?]),
            file: None,
            live,
            layer: None,
        })
    }
}
