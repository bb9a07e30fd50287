---@type vim.lsp.Config
return {
  cmd = { "balise", "lsp" },
  filetypes = { "b", "hll", "eventb", "astd" },
  root_markers = { "balise.toml", "bdp", ".git" },
  -- A view, such as a translation, lies outside every project, and belongs to the server that wrote it.
  reuse_client = function(client, config)
    return client.name == config.name and (config.root_dir == nil or config.root_dir == client.root_dir)
  end,
  settings = { balise = { proveOn = "change" } },
  handlers = {
    ["balise/obligationsChanged"] = function(_, file)
      require("balise.proofs").update(file)
    end,
    ["balise/modelsChanged"] = function(_, changed, context)
      require("balise.proofs").update_models(context.client_id, changed.models)
    end,
    ["balise/viewChanged"] = function(_, view)
      require("balise.views").reload(view.uri)
    end,
    ["balise/verified"] = function() end,
    ["window/showDocument"] = function(_, request, context)
      return require("balise.views").show(request, context.client_id)
    end,
    ["workspace/codeLens/refresh"] = function()
      vim.lsp.codelens.refresh()
      return vim.NIL
    end,
  },
  capabilities = { workspace = { codeLens = { refreshSupport = true } } },
  on_attach = function(_, buffer)
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    vim.lsp.codelens.refresh({ bufnr = buffer })
    require("balise.proofs").follow(buffer)
    vim.api.nvim_buf_call(buffer, function()
      if vim.fn.maparg("gd", "n") == "" then
        vim.keymap.set("n", "gd", "<Cmd>Balise definition<CR>", { buffer = buffer, desc = "Go to the definition" })
      end
    end)
  end,
  on_exit = function(_, _, client_id)
    vim.schedule(function()
      require("balise.proofs").update_models(client_id, nil)
    end)
  end,
}
