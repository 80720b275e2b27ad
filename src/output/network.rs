//! The options of the outputs that use the network.

use clap::builder::NonEmptyStringValueParser;

use super::Output;
use super::mqtt::{Listed, MeterMedium, Mqtt};
use super::post::Post;
use crate::net::{Access, Broker, Secret};
use crate::packet::identity::Wanted;
use crate::wmbus::Keys;
use crate::worker::stop::Stop;

#[derive(Debug, Default, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Network")]
pub(crate) struct Args {
    /// Also publish to this broker: mqtt://HOST:PORT, or mqtts:// for TLS
    #[arg(long, value_name = "URL", env = "WMBUS_RX_MQTT", hide_env_values = true)]
    mqtt: Option<Secret>,
    /// This receiver's name in the topics [default: from the host's name]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    gateway: Option<String>,
    /// Tell Home Assistant what a meter's volume is of, where the meter does not say: 12345678=water or =gas
    #[arg(long, value_name = "ID=MEDIUM,…", value_delimiter = ',')]
    medium: Vec<MeterMedium>,
    /// Also send each packet's JSON to this http:// or https:// address; WMBUS_RX_POST_TOKEN adds a bearer token
    #[arg(long, value_name = "URL", env = "WMBUS_RX_POST", hide_env_values = true)]
    post: Option<Secret>,
    #[arg(long, env = "WMBUS_RX_POST_TOKEN", hide = true, hide_env_values = true, allow_hyphen_values = true)]
    post_token: Option<Secret>,
}

impl Args {
    /// Starts the outputs that are asked for. An error is one of usage.
    ///
    /// `keys` is the key file if there is one, and `meters` is `--meter`. `may_wait` says that no source is live, so
    /// that a server that is merely slow can set the pace.
    pub(crate) fn outputs(
        &self,
        keys: Option<&Keys>,
        meters: &[Wanted],
        access: &Access,
        may_wait: bool,
        stop: &Stop,
    ) -> anyhow::Result<Vec<Box<dyn Output>>> {
        let mut outputs: Vec<Box<dyn Output>> = Vec::new();
        if let Some(url) = &self.mqtt {
            let listed = Listed {
                in_key_file: keys.map(|keys| keys.ids().map(|id| Wanted::new(&format!("{id:x}"))).collect()),
                named: meters.iter().cloned().collect(),
                media: self.medium.clone(),
            };
            let broker = Broker::new(url, access)?;
            outputs.push(Box::new(Mqtt::start(broker, self.gateway.as_deref(), listed, may_wait, stop.clone())));
        }
        if let Some(url) = &self.post {
            outputs.push(Box::new(Post::start(url, self.post_token.clone(), access, may_wait, stop.clone())?));
        }
        Ok(outputs)
    }
}
