"""The secrets and broker logins of a deployment."""
