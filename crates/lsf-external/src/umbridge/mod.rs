//! A client for UM-Bridge 1.0.

mod http;
mod server;
mod traffic;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde_json::{Value, json};

use self::server::Fault;
pub use self::server::Server;
use crate::error::excerpt;
use crate::json::numbers;
use crate::model::check_point;
use crate::{Error, Model};

/// A wrong address should be reported soon, so the first contact waits less than later requests.
const FIRST_PATIENCE: Duration = Duration::from_secs(3);
const MAX_LEN: usize = 10_000_000;

/// A model on a UM-Bridge server, made by [`Server::connect`].
///
/// A point is cut into the server's input vectors in order, and its output vectors are joined.
/// A gradient counts as one call for each pair of an input vector and an output vector, since the
/// protocol needs a request for each.
#[derive(Clone, Debug)]
pub struct UmBridge {
    server: Server,
    input_sizes: Vec<usize>,
    output_sizes: Vec<usize>,
    has_gradient: bool,
}

impl Server {
    /// Asks the server about the model, once: behind a load balancer each question is a job.
    ///
    /// # Errors
    /// If the server cannot be reached, does not answer as UM-Bridge 1.0 or cannot evaluate this
    /// model, or if `cancel` is set.
    pub fn connect(&self, cancel: &AtomicBool) -> Result<UmBridge, Error> {
        self.check_listed(cancel)?;
        let support = &self.ask("/ModelInfo", cancel)?["support"];
        if support["Evaluate"] != true {
            let message = "the server cannot evaluate this model: make it support Evaluate";
            return Err(Error::setting("name", message));
        }
        Ok(UmBridge {
            input_sizes: self.sizes("/InputSizes", "inputSizes", cancel)?,
            output_sizes: self.sizes("/OutputSizes", "outputSizes", cancel)?,
            has_gradient: support["Gradient"] == true,
            server: self.clone(),
        })
    }

    fn check_listed(&self, cancel: &AtomicBool) -> Result<(), Error> {
        let info = self.info(self.patience.min(FIRST_PATIENCE), cancel);
        let info = info.map_err(|fault| self.undescribed(fault))?;
        if info["protocolVersion"].as_f64() != Some(1.0) {
            return Err(self.error(format!(
                "has protocol version {}: serve the model with UM-Bridge 1.0",
                excerpt(&info["protocolVersion"].to_string())
            )));
        }
        let models = &info["models"];
        if !(models.as_array()).is_some_and(|names| names.iter().any(|name| *name == self.name)) {
            let message = format!(
                "the server has no model {:?}: name one of {}",
                self.name,
                excerpt(&models.to_string())
            );
            return Err(Error::setting("name", message));
        }
        Ok(())
    }

    fn sizes(&self, path: &str, key: &str, cancel: &AtomicBool) -> Result<Vec<usize>, Error> {
        let answer = self.ask(path, cancel)?;
        let total = |sizes: &[usize]| sizes.iter().fold(0, |sum, size| size.saturating_add(sum));
        serde_json::from_value::<Vec<usize>>(answer[key].clone())
            .ok()
            .filter(|sizes| (1..=MAX_LEN).contains(&total(sizes)))
            .ok_or_else(|| {
                self.error(format!(
                    "answered {path} with {}: the sizes must add up to between 1 and {MAX_LEN}",
                    excerpt(&answer.to_string())
                ))
            })
    }

    fn ask(&self, path: &str, cancel: &AtomicBool) -> Result<Value, Error> {
        (self.request(path, Some(&self.body()), cancel)).map_err(|fault| self.undescribed(fault))
    }

    fn undescribed(&self, fault: Fault) -> Error {
        match fault {
            Fault::Fatal(error) => error,
            Fault::Failed(cause) => self.error(format!("did not describe its model: {cause}")),
        }
    }

    /// `config` always goes along: without it the C++ server hands `null` to the model.
    fn body(&self) -> Value {
        json!({ "name": self.name, "config": self.config })
    }
}

impl UmBridge {
    /// Checks the sizes of the server's model.
    ///
    /// # Errors
    /// If it does not take `dim` numbers and give `output_len`.
    pub fn check_sizes(&self, dim: usize, output_len: usize) -> Result<(), Error> {
        if dim != self.dim() {
            let message = format!(
                "the server's model takes input vectors of sizes {:?}, but the variables add up to \
                 {dim}: list one value for each input, in the server's order",
                self.input_sizes
            );
            return Err(Error::setting("name", message));
        }
        if output_len != self.output_len() {
            let message = format!(
                "the server's model gives output vectors of sizes {:?}, but the outputs add up to \
                 {output_len}: name each value, or write a vector as {{ name = \"y\", size = {} }}",
                self.output_sizes,
                self.output_len()
            );
            return Err(Error::setting("outputs", message));
        }
        Ok(())
    }

    fn body_at(&self, point: &[f64]) -> Result<Value, lsf_core::Error> {
        check_point(self.dim(), point)?;
        let mut body = self.server.body();
        body["input"] = split(point, &self.input_sizes).collect();
        Ok(body)
    }

    fn call(
        &self,
        path: &str,
        body: &Value,
        point: &[f64],
        cancel: &AtomicBool,
        read: impl Fn(&Value) -> Option<Vec<f64>>,
    ) -> Result<Vec<f64>, lsf_core::Error> {
        let cause = match self.server.request(path, Some(body), cancel) {
            Ok(answer) => match read(&answer["output"]) {
                Some(numbers) => return Ok(numbers),
                None => format!(
                    "the answer to {path} does not have the sizes that the server declared: {}",
                    excerpt(&answer.to_string())
                ),
            },
            Err(Fault::Fatal(error)) => return Err(error.into()),
            Err(Fault::Failed(cause)) => cause,
        };
        Err(lsf_core::Error::model(point, cause))
    }
}

fn split<'a>(mut rest: &'a [f64], sizes: &'a [usize]) -> impl Iterator<Item = &'a [f64]> {
    sizes.iter().map_while(move |&size| rest.split_off(..size))
}

impl Model for UmBridge {
    fn dim(&self) -> usize {
        self.input_sizes.iter().sum()
    }

    fn output_len(&self) -> usize {
        self.output_sizes.iter().sum()
    }

    fn evaluate(&self, point: &[f64], cancel: &AtomicBool) -> Result<Vec<f64>, lsf_core::Error> {
        let sizes = &self.output_sizes;
        self.call(
            "/Evaluate",
            &self.body_at(point)?,
            point,
            cancel,
            |output| {
                let vectors = output.as_array().filter(|all| all.len() == sizes.len())?;
                let vectors = vectors.iter().zip(sizes).map(|(v, &size)| numbers(v, size));
                Some(vectors.collect::<Option<Vec<_>>>()?.concat())
            },
        )
    }

    fn gradient_cost(&self) -> Option<u64> {
        let count = |sizes: &[usize]| sizes.iter().filter(|&&size| size > 0).count() as u64;
        (self.has_gradient).then(|| count(&self.input_sizes) * count(&self.output_sizes))
    }

    fn gradient(
        &self,
        point: &[f64],
        weights: &[f64],
        cancel: &AtomicBool,
    ) -> Result<Vec<f64>, lsf_core::Error> {
        self.gradient_cost().ok_or(lsf_core::Error::NoGradient)?;
        lsf_core::Error::check_length("the list of weights", self.output_len(), weights.len())?;
        let mut body = self.body_at(point)?;
        let mut gradient = vec![0.0; point.len()];
        for (output, weights) in split(weights, &self.output_sizes).enumerate() {
            // An output that g does not depend on here must not spoil the sum with a NaN.
            if weights.iter().all(|&weight| weight == 0.0) {
                continue;
            }
            body["outWrt"] = output.into();
            body["sens"] = weights.into();
            let mut sums = gradient.iter_mut();
            for (input, &size) in self.input_sizes.iter().enumerate().filter(|(_, n)| **n > 0) {
                body["inWrt"] = input.into();
                let part = self.call("/Gradient", &body, point, cancel, |v| numbers(v, size))?;
                (part.iter().zip(&mut sums)).for_each(|(term, sum)| *sum += term);
            }
        }
        Ok(gradient)
    }
}
