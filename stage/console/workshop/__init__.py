"""The console's fitting tool and editors. Their work is done in a process of its own, away from the show's frames."""
