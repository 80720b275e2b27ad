//! Certificates as people make them for their own servers, which OpenSSL accepts and rustls does not.
//!
//! mosquitto-tls(7) gives one of version 1, with the host in its common name alone. `openssl req -x509` gives one that
//! is marked as an authority, and is its own. They get the usual checks here, but no chain: one step is all there is.

use rustls::CertificateError;
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc5280::ID_KP_SERVER_AUTH;
use x509_cert::der::{AnyRef, Decode, Encode};
use x509_cert::ext::pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName};
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::{TbsCertificate, Version};

type Algorithms = &'static [&'static dyn SignatureVerificationAlgorithm];

#[derive(Debug)]
pub(super) struct Certificate {
    der: CertificateDer<'static>,
    parsed: x509_cert::Certificate,
}

impl Certificate {
    pub fn parse(der: &CertificateDer<'_>) -> Result<Self, CertificateError> {
        let parsed = x509_cert::Certificate::from_der(der).map_err(|_| CertificateError::BadEncoding)?;
        Ok(Self { der: der.clone().into_owned(), parsed })
    }

    fn content(&self) -> &TbsCertificate {
        self.parsed.tbs_certificate()
    }

    /// Checks that it is one of `trusted` or was issued by one, and that it is good for `server` just `now`.
    pub fn check(
        &self,
        trusted: &[Self],
        server: &ServerName<'_>,
        now: UnixTime,
        algorithms: Algorithms,
    ) -> Result<(), rustls::Error> {
        if !trusted.iter().any(|other| other.der == self.der) {
            let mut issuers = trusted.iter().filter(|issuer| issuer.has_issued(self, algorithms));
            let first = issuers.next().ok_or(CertificateError::UnknownIssuer)?;
            // An authority that was renewed may stand in the file twice.
            issuers.find(|issuer| issuer.check_use(now).is_ok()).unwrap_or(first).check_use(now)?;
        }
        self.check_use(now)?;
        self.check_name(server)
    }

    fn has_issued(&self, other: &Self, algorithms: Algorithms) -> bool {
        let content = self.content();
        let is_authority = match content.get_extension::<BasicConstraints>() {
            Ok(Some((_, constraints))) => constraints.ca,
            // Version 1 has no way to say so.
            _ => content.version() == Version::V1 && content.subject() == content.issuer(),
        };
        let may_sign = content.get_extension::<KeyUsage>().is_ok_and(|it| it.is_none_or(|it| it.1.key_cert_sign()));
        // Limits on the names that it may vouch for are left to rustls.
        let is_unlimited = matches!(content.get_extension::<NameConstraints>(), Ok(None));
        let (Ok(signed), Some(signature)) = (other.content().to_der(), other.parsed.signature().as_bytes()) else {
            return false;
        };
        let used = algorithms.iter().filter(|it| is(other.parsed.signature_algorithm(), &it.signature_alg_id()));
        is_authority
            && may_sign
            && is_unlimited
            && content.subject() == other.content().issuer()
            && self.has_signed(&signed, signature, used)
    }

    /// Whether its key made `signature` over `message`, with one of `algorithms`.
    pub fn has_signed<'a>(
        &self,
        message: &[u8],
        signature: &[u8],
        algorithms: impl Iterator<Item = &'a &'static dyn SignatureVerificationAlgorithm>,
    ) -> bool {
        let key = self.content().subject_public_key_info();
        let mut fitting = algorithms.filter(|algorithm| is(&key.algorithm, &algorithm.public_key_alg_id()));
        fitting
            .any(|algorithm| algorithm.verify_signature(key.subject_public_key.raw_bytes(), message, signature).is_ok())
    }

    /// Its public key with the name of its algorithm, in DER.
    pub fn public_key(&self) -> Result<Vec<u8>, CertificateError> {
        self.content().subject_public_key_info().to_der().map_err(|_| CertificateError::BadEncoding)
    }

    fn check_use(&self, now: UnixTime) -> Result<(), CertificateError> {
        let (content, known) =
            (self.content(), [BasicConstraints::OID, KeyUsage::OID, ExtendedKeyUsage::OID, SubjectAltName::OID]);
        let purposes = content.get_extension::<ExtendedKeyUsage>().map_err(|_| CertificateError::BadEncoding)?;
        if now.as_secs() < content.validity().not_before.to_unix_duration().as_secs() {
            Err(CertificateError::NotValidYet)
        } else if now.as_secs() > content.validity().not_after.to_unix_duration().as_secs() {
            Err(CertificateError::Expired)
        } else if content.extensions().into_iter().flatten().any(|it| it.critical && !known.contains(&it.extn_id)) {
            Err(CertificateError::UnhandledCriticalExtension)
        } else if purposes.is_some_and(|(_, purposes)| !purposes.0.contains(&ID_KP_SERVER_AUTH)) {
            Err(CertificateError::InvalidPurpose)
        } else {
            Ok(())
        }
    }

    /// The common name counts only where there is no list of names.
    fn check_name(&self, server: &ServerName<'_>) -> Result<(), rustls::Error> {
        if !matches!(self.content().get_extension::<SubjectAltName>(), Ok(None)) {
            return rustls::client::verify_server_name(&ParsedCertificate::try_from(&self.der)?, server);
        }
        let name = self.content().subject().common_name().ok().flatten().map(|name| name.value().into_owned());
        if name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&server.to_str())) {
            return Ok(());
        }
        let (expected, presented) = (server.to_owned(), name.into_iter().collect());
        Err(CertificateError::NotValidForNameContext { expected, presented }.into())
    }
}

/// rustls names an algorithm by the content of its identifier.
fn is(algorithm: &AlgorithmIdentifierOwned, content: &[u8]) -> bool {
    algorithm.to_der().is_ok_and(|der| AnyRef::from_der(&der).is_ok_and(|whole| whole.value() == content))
}
