//! A hash of what a problem means.
//!
//! Journals store it. What goes into it for a given file must therefore never change: a new key of
//! the format may add a field only where that key is used.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use lsf_external::Journal;
use sha2::{Digest, Sha256};

#[derive(Default)]
pub(crate) struct Fingerprint {
    digest: Sha256,
    refinement: Option<Box<Self>>,
    /// What has been added since the model began.
    model: Option<Sha256>,
}

impl Fingerprint {
    /// Adds what `read` adds, and also gives a fingerprint of that alone with `context`.
    pub(crate) fn of_model<T>(
        &mut self,
        context: &str,
        read: impl FnOnce(&mut Self) -> T,
    ) -> (T, String) {
        self.model = Some(Sha256::new_with_prefix(context));
        let result = read(self);
        let mut model = self.model.take().unwrap_or_default();
        if let Some(refinement) = &self.refinement {
            model.update(refinement.digest.clone().finalize());
        }
        (result, hex(model))
    }

    pub(crate) fn add(&mut self, field: &str, content: impl AsRef<[u8]>) {
        // With their lengths, two lists of fields never run together into the same bytes.
        for bytes in [field.as_bytes(), content.as_ref()] {
            for digest in [&mut self.digest].into_iter().chain(&mut self.model) {
                digest.update((bytes.len() as u64).to_le_bytes());
                digest.update(bytes);
            }
        }
    }

    pub(crate) fn add_number(&mut self, field: &str, value: f64) {
        // Adding 0 turns -0 into 0.
        self.add(field, (value + 0.0).to_le_bytes());
    }

    pub(crate) fn add_file(&mut self, path: &Path) -> io::Result<()> {
        let mut content = Sha256::new();
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        while let block @ [_, ..] = file.fill_buf()? {
            let len = block.len();
            content.update(block);
            file.consume(len);
        }
        self.add("content", content.finalize());
        Ok(())
    }

    /// For what older journals of the same file do not cover. They still open.
    pub(crate) fn refinement(&mut self) -> &mut Self {
        self.refinement.get_or_insert_default()
    }

    pub(crate) fn finish(self) -> String {
        let text = hex(self.digest);
        match self.refinement {
            Some(refinement) => Journal::refine(&text, &refinement.finish()),
            None => text,
        }
    }
}

fn hex(digest: Sha256) -> String {
    let bytes = digest.finalize();
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
