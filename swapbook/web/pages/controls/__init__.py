"""The pages of approvals, uploads, breaks and the audit log."""
